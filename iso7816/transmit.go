package iso7816

import (
	"errors"
	"fmt"
)

// Transmitter is a card as a terminal sees it: one command APDU in, response
// data and status word out. An error means that no response came.
type Transmitter interface {
	Transmit(apdu []byte) ([]byte, error)
}

// ErrNoResponse means that the card did not answer, as when it is pulled away.
var ErrNoResponse = errors.New("the card did not answer")

// Response is a response APDU.
type Response struct {
	Data   []byte
	Status Status
}

// ParseResponse splits a response APDU. Less than a status word, which is what
// a reader delivers when the card leaves, gives ErrNoResponse.
func ParseResponse(apdu []byte) (Response, error) {
	n := len(apdu) - 2
	if n < 0 {
		return Response{}, ErrNoResponse
	}
	return Response{Data: apdu[:n:n], Status: Status(apdu[n])<<8 | Status(apdu[n+1])}, nil
}

// Bytes encodes the response.
func (r Response) Bytes() []byte {
	return append(append(make([]byte, 0, len(r.Data)+2), r.Data...), r.Status.SW1(), r.Status.SW2())
}

// Exchange sends an APDU and finishes the transmission: it repeats a command
// that has no data after 6Cxx, and fetches 61xx. Any status word is a success.
func Exchange(card Transmitter, apdu []byte) (Response, error) {
	const maxParts = 257 // 65,536 bytes in parts of 256, after the first answer
	var data []byte
	for range maxParts {
		resp, err := transmitWithRightLe(card, apdu)
		if err != nil {
			return Response{}, err
		}
		if data != nil {
			resp.Data = append(data, resp.Data...)
		}
		if resp.Status.SW1() != 0x61 {
			return resp, nil
		}
		if len(resp.Data) > 0 {
			data = resp.Data
		}
		apdu = []byte{0x00, InsGetResponse, 0x00, 0x00, resp.Status.SW2()}
	}
	return Response{}, fmt.Errorf("the card still answers 61xx after %d GET RESPONSE commands", maxParts-1)
}

func transmitWithRightLe(card Transmitter, apdu []byte) (Response, error) {
	resp, err := transmit(card, apdu)
	if err != nil || resp.Status.SW1() != 0x6C {
		return resp, err
	}
	if cmd, err := ParseCommand(apdu); err == nil && len(cmd.Data) == 0 {
		return transmit(card, append(cmd.Header(), resp.Status.SW2()))
	}
	return resp, nil
}

func transmit(card Transmitter, apdu []byte) (Response, error) {
	raw, err := card.Transmit(apdu)
	if err != nil {
		return Response{}, err
	}
	return ParseResponse(raw)
}

// Send is Exchange for a command that must succeed. A status other than 9000
// gives a *StatusError, with the data if it is a warning. Errors start with name.
func Send(card Transmitter, name string, cmd Command) ([]byte, error) {
	resp, err := Exchange(card, cmd.Bytes())
	if err == nil && resp.Status != OK {
		err = &StatusError{Status: resp.Status}
	}
	if err != nil {
		return resp.Data, fmt.Errorf("%s: %w", name, err)
	}
	return resp.Data, nil
}
