package psam_test

import (
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

func BenchmarkIssue(b *testing.B) {
	for b.Loop() {
		cardcheck.Issue(b, "psam")
	}
}

func BenchmarkMAC1(b *testing.B) {
	for name, algorithm := range map[string]string{"3DES": "00", "SM4": "04"} {
		b.Run(name, func(b *testing.B) {
			card := cardcheck.Issue(b, "psam")
			card.Must("00A4000002 8011")
			apdu := iso7816.MustHex("8070000024" + fare + "01" + algorithm + cardFactors)
			for b.Loop() {
				if refusal := card.Exchange(apdu).Refusal; refusal != nil {
					b.Fatal(refusal)
				}
			}
		})
	}
}
