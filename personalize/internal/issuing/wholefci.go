package issuing

import (
	"fmt"

	"github.com/softcos/softcos/iso7816"
)

// CheckFCI refuses a field that holds a whole answer to SELECT, unless it is
// empty or one template 6F whose lengths are right at every depth.
func CheckFCI(path string, fci []byte) error {
	const tagFCI, longest = 0x6F, 256
	if len(fci) == 0 {
		return nil
	}
	object, rest, err := iso7816.CutTLV(fci)
	switch {
	case len(fci) > longest:
		return Invalid(path, "%d bytes, and an answer holds %d", len(fci), longest)
	case fci[0] != tagFCI:
		return Invalid(path, "it starts with %02X, but an FCI is a template with tag 6F", fci[0])
	case err != nil:
		return &FieldError{Path: path, Err: err}
	case len(rest) > 0:
		return Invalid(path, "%X follows the template 6F: mend its length, and leave the status word out", rest)
	}
	if err := checkTemplate(object); err != nil {
		return &FieldError{Path: path, Err: err}
	}
	return nil
}

func checkTemplate(template iso7816.TLV) error {
	objects, err := iso7816.ParseTLV(template.Value)
	if err != nil {
		return fmt.Errorf("inside template %v: %w", template.Tag, err)
	}
	for _, object := range objects {
		if !object.Tag.Constructed() {
			continue
		}
		if err := checkTemplate(object); err != nil {
			return err
		}
	}
	return nil
}
