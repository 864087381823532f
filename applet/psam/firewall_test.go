package psam_test

import (
	"fmt"
	"testing"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// maintain sends a command of class 84 whose data is its MAC under the built-in maintenance key.
func maintain(c *cardcheck.Card, ins, p2 byte) {
	cmd, key := iso7816.Command{CLA: 0x84, INS: ins, P2: p2}, keys.Set{}.Key("psam-master", keys.TripleDES)
	c.Must(fmt.Sprintf("%X04%X", cmd.Header(), macrecipe.SecureMessaging(macrecipe.Secret{Key: key}, c.Must("0084000004"), cmd, nil).Sum()))
}

const purchaseOfOneFen = "80700000 24 11223344 0000 00000001 06 19990720123059 0100 1998081700000030 1122334455667788"

func TestNoDFWorksUnderALockedMF(t *testing.T) {
	c := cardcheck.Issue(t, "psam")
	maintain(c, 0x1E, 0x01)
	c.Restart()
	for _, apdu := range []string{
		"00A40000028011", "00B0960006", "00B0970019", "00A40000020016", "0084000004", "801A4502 10 1998081700000030 1122334455667788", purchaseOfOneFen,
	} {
		c.Expect(apdu, "6A81", "the MF is locked for good")
	}
}

func TestABlockedMFsFilesAreClosedToADFToo(t *testing.T) {
	c := cardcheck.Issue(t, "psam")
	maintain(c, 0x1E, 0x00)
	c.Must("00A40000028011", "00B0970019")
	for _, apdu := range []string{"00B0960006", "00A40000020016", purchaseOfOneFen, "00A40000023F00"} {
		c.Expect(apdu, "6A81", "the MF is blocked")
	}
	maintain(c, 0x18, 0x00)
	c.Must("00A40000028011", "00B0960006", purchaseOfOneFen)
}

func TestADFsKeysHaveNoPowerOverTheMFsPIN(t *testing.T) {
	const df = "applications.transit.keys."
	c := cardcheck.Issue(t, "psam", "mf.keys.pin.usage=8B", "mf.keys.pin.next=01", "mf.keys.pin.value=1234",
		df+"super.usage=0A", df+"super.value=9999", df+"reload.usage=14", df+"reload.from=tac", df+"unblock.usage=13")
	c.Must("00A40000028011")
	for _, apdu := range []string{"802C0000 05 9999FF5555", "805E0000 06 5555 00000000", "84240000 0C 0000000000000000 00000000"} {
		c.Expect(apdu, "9403", "cannot change the MF's")
	}
	c.ExpectImageUnchanged()
	c.Must("00200000 02 1234", "805E0100 05 1234FF5555", "00200000 02 5555") // the global PIN itself works in the DF
}
