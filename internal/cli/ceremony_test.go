package cli

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

const (
	firstComponent  = "0123456789ABCDEF0011223344556677" // OpenSSL gives the check value 2B00DF
	secondComponent = "0000000000000000FECD98AB32015467" // and 36C403
)

// typist answers questions in order, and writes down what a terminal would show.
func typist(screen *strings.Builder, answers ...string) asker {
	return func(question string, secret bool) (answer string, err error) {
		if len(answers) == 0 {
			return "", io.EOF
		}
		answer, answers = answers[0], answers[1:]
		if screen.WriteString(question); !secret {
			screen.WriteString(answer)
		}
		return answer, nil
	}
}

func TestCustodiansConfirmTheirComponents(t *testing.T) {
	var screen strings.Builder
	components, err := askComponents(typist(&screen, "0123", secondComponent, "\n", firstComponent, "y\n", firstComponent, secondComponent, "yes\n"), 2)
	if got := fmt.Sprintf("%X", components); err != nil || got != "["+firstComponent+" "+secondComponent+"]" {
		t.Fatalf("got %s, %v", got, err)
	}
	for _, want := range []string{"4 hex digits", "36C403", "not confirmed", "2B00DF", "Custodian 2 of 2", "the component of custodian 1"} {
		if !strings.Contains(screen.String(), want) {
			t.Errorf("the screen lacks %q:\n%s", want, &screen)
		}
	}
	if strings.Contains(screen.String(), firstComponent[:8]) {
		t.Errorf("the screen shows a component:\n%s", &screen)
	}
	if _, err := askComponents(typist(&screen, "1", "2", "3", "4", "5", firstComponent), 2); err == nil || !strings.Contains(err.Error(), "after 5 attempts") {
		t.Errorf("five bad components give %v", err)
	}
}

func TestNewPINsAreTypedTwice(t *testing.T) {
	var screen strings.Builder
	pins, err := askPINs(typist(&screen, "123", "11111111", "11111112", "11111111", "11111111", "22222222", "22222222", "33333333", "33333333", "44444444", "44444444"))
	if got := fmt.Sprintf("%s", pins); err != nil || got != "[11111111 22222222 33333333 44444444]" || !strings.Contains(screen.String(), "differ") {
		t.Errorf("got %s, %v:\n%s", got, err, &screen)
	}
}

func TestComponentSpellings(t *testing.T) {
	for _, text := range []string{
		"0123 4567 89ab cdef\n0011 2233 4455 6677\n",
		"01:23:45:67:89:AB:CD:EF:00:11:22:33:44:55:66:77",
		"0x" + firstComponent + " 2B00DF",
		"# first custodian\n\ncomponent: \"" + firstComponent + "\"\nKCV = 2b00df  # checked\n",
		"分量一：０１２３４５６７89ABCDEF0011223344556677\n校验值：2B00DF",
		"密钥    " + firstComponent + "\n校验值  2B00DF\n",
		"key  " + firstComponent + "\nkcv  2B00DF\n",
	} {
		if got, err := parseComponent(text); fmt.Sprintf("%X", got) != firstComponent {
			t.Errorf("%q gives %X, %v", text, got, err)
		}
	}
}
