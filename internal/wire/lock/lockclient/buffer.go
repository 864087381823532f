package lockclient

import (
	"fmt"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

// Buffer is a card's buffer, open until the card gets any other command (6.5.10, 6.5.11).
type Buffer struct {
	card    iso7816.Transmitter
	channel *lockwire.Channel
}

// CheckRange reports a run of bytes that is empty or not within the buffer.
func CheckRange(offset, n int) error {
	if offset < 0 || n < 1 || n > lockwire.BufferSize-offset {
		return fmt.Errorf("%d bytes from offset %d: want at least one, within the buffer's %d", n, offset, lockwire.BufferSize)
	}
	return nil
}

// Read returns n bytes from offset.
func (b *Buffer) Read(offset, n int) ([]byte, error) {
	const name = "READ BUFFER"
	if err := CheckRange(offset, n); err != nil {
		return nil, err
	}
	data, err := iso7816.Send(b.card, name, iso7816.Command{CLA: 0x80, INS: lockwire.InsReadBuffer, P2: byte(offset), Le: n})
	if err != nil {
		return nil, err
	}
	plain, err := b.channel.OpenResponse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(plain) != n {
		return nil, fmt.Errorf("%s: the answer holds %d bytes, want %d", name, len(plain), n)
	}
	return plain, nil
}

// Write overwrites bytes from offset.
func (b *Buffer) Write(offset int, data []byte) error {
	if err := CheckRange(offset, len(data)); err != nil {
		return err
	}
	cmd := iso7816.Command{CLA: 0x84, INS: lockwire.InsWriteBuffer, P2: byte(offset)}
	_, err := iso7816.Send(b.card, "WRITE BUFFER", b.channel.SealCommand(cmd, data))
	return err
}
