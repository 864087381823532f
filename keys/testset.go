package keys

import "slices"

// Master describes one key of a Set.
type Master struct {
	Name string
	Use  string
	// Path lists the factors that lead to a card's key by default, first applied first.
	Path []Factor
}

// Factor names what one level of diversification is made from.
type Factor string

// The factors of the default paths.
const (
	ByProvince Factor = "province" // the province code, then FF bytes
	ByIssuer   Factor = "issuer"   // the issuer code
	BySerial   Factor = "serial"   // the last 16 digits of the card number
	ByPAN      Factor = "pan"      // the last 16 digits of PAN and PAN sequence number
	ByKeyData  Factor = "keydata"  // the last 6 bytes of KEYDATA, with the key's constants
	ByIIN      Factor = "iin"      // the first 6 digits of a lock card's CID, then FF bytes
	ByCID      Factor = "cid"      // a lock card's CID
)

// testSet is public knowledge, and fixed: terminals and recorded traces depend on it.
var testSet = []struct {
	name, value, use string
	path             []Factor
}{
	{"purchase", "13FEF4DD6D5BDB0BAF3CBC1F01A7BE5E", "purse purchases", []Factor{ByIssuer, BySerial}},
	{"load", "29204A408C3EA5A302359AC7BBBA4AA5", "purse loads", []Factor{BySerial}},
	{"unload", "602126F96F123A4AA46256B5DACE6F30", "purse unloads", []Factor{BySerial}},
	{"update", "421532FD96D6D642876BBF1EF132BB0D", "updates of the overdraft limit", []Factor{BySerial}},
	{"tac", "CCB7DFE5BA30DDC0E7145CC42A984AED", "the purse's TAC", []Factor{BySerial}},
	{"maintain", "DD4E39E02F4B27736FD8C278FC66D91E", "purse file updates and blocking", []Factor{ByIssuer, BySerial}},
	{"unblock", "3802373711EC74A5C6C2677853744AF7", "unblocking the purse", []Factor{BySerial}},
	{"ac", "107432F18C56CD8D8F87E04E0C2625C2", "electronic cash cryptograms", []Factor{ByPAN}},
	{"mac", "46B86F137B909FFA328F2F51F2915BCC", "MACs of issuer scripts", []Factor{ByPAN}},
	{"enc", "C1DC5CE775A505267910455401F8000C", "enciphered issuer scripts", []Factor{ByPAN}},
	{"capp-open", "AD7322230C91525734766CEDA6235811", "opening extended-application records", []Factor{ByPAN}},
	{"capp", "F5EDF13BBB6774D9A8A31238423547C2", "updating extended-application records", []Factor{ByProvince, ByIssuer, ByPAN}},
	{"kmc", "404142434445464748494A4B4C4D4E4F", "personalizing user cards (SCP02)", []Factor{ByKeyData}},
	{"psam-master", "369E95BA8FA3325921537FCF8AED057A", "the PSAM's master and maintenance keys", nil},
	{"cck", "75C58F5B0A0D617333DA9AE1EF8A3EDD", "lock card control key", []Factor{ByIIN, ByCID}},
	{"eak", "EE6EEF3B1C0BB8C9AFB51B6305763763", "lock card external authentication", []Factor{ByIIN, ByCID}},
	{"iak", "BCB5C3E1C46D7831F70161E77AE61875", "lock card internal authentication", []Factor{ByIIN, ByCID}},
	{"km-auth", "000102030405060708090A0B0C0D0E0F", "the authentication card's own master key", nil},
	{"km-operator", "101112131415161718191A1B1C1D1E1F", "the operator's key on the key master card", nil},
	{"km-master", "202122232425262728292A2B2C2D2E2F", "the key master card's master key", nil},
	{"km-work", "303132333435363738393A3B3C3D3E3F", "the working master card's master key", nil},
	{"km-work-operator", "404142434445464748494A4B4C4D4E4F", "the operator's key on the working master card", nil},
}

// PathOf returns the Path of the master with that name, and nil for any other name.
func PathOf(name string) []Factor {
	for _, key := range testSet {
		if key.name == name {
			return slices.Clone(key.path)
		}
	}
	return nil
}

// Masters lists the keys that a Set holds.
func Masters() []Master {
	masters := make([]Master, len(testSet))
	for i, key := range testSet {
		masters[i] = Master{Name: key.name, Use: key.use, Path: slices.Clone(key.path)}
	}
	return masters
}
