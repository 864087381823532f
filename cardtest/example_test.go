package cardtest_test

import (
	"errors"
	"fmt"

	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/terminal"
)

// t stands for a test's own *testing.T.
var t = new(recorder)

func Example() {
	card, psam := cardtest.New(t, "transit", "balance=10"), cardtest.New(t, "psam")
	receipt, err := terminal.Purse{Card: card, PSAM: psam}.Purchase(200)
	fmt.Println(receipt.Balance, err, terminal.Host{}.CheckTAC(receipt))
	// Output: 8.00 <nil> <nil>
}

func ExampleCard_Refusal() {
	card := cardtest.New(t, "transit", "balance=1.50")
	card.Send("00A40400 08 A000000632010105 00")
	fmt.Println(card.Send("80500102 0B 01 000000C8 000000000001 0F"))
	fmt.Println(card.Refusal())
	// Output:
	// 9401
	// 9401: amount 2.00 exceeds balance 1.50 (transit terminal specification, 9.3.2)
}

func ExampleCard_TearAfter() {
	card := cardtest.New(t, "transit")
	validator := terminal.Purse{Card: card, PSAM: cardtest.New(t, "psam")}
	card.TearAfter("8054") // DEBIT FOR PURCHASE
	_, err := validator.Purchase(200)
	if torn, ok := errors.AsType[*terminal.PurseTornError](err); ok {
		card.Insert()
		_, err = validator.Recover(torn.Pending)
	}
	fmt.Println(err, card.Debits(), card.Value("balance"))
	// Output: <nil> 1 98.00
}
