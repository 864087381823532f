package macrecipe

import "github.com/softcos/softcos/iso7816"

// SecureMessaging is the 4-byte MAC that ends a command: over its header, an Lc
// that counts the MAC, and data (which is without the MAC), from the challenge
// as IV (transit terminal specification, 9.6.1; SmartCOS-PSAM 1.3, 8.3.1).
func SecureMessaging(secret Secret, challenge []byte, cmd iso7816.Command, data []byte) Recipe {
	const size = 4
	input := []Field{{Name: "header", Value: append(cmd.Header(), byte(len(data)+size))}}
	if len(data) > 0 {
		input = append(input, Field{Name: "data", Value: data})
	}
	return Recipe{
		Name: "the MAC", Secret: secret, Method: FromIV, Size: size, Input: input,
		Seed: []Field{{Name: "challenge", Value: challenge, Role: Challenge}},
	}
}
