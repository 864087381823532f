// Loses a command to a tear that the test has armed, and finds the card again as a terminal would.

import java.util.HexFormat;
import javax.smartcardio.CardException;
import javax.smartcardio.CardTerminal;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.TerminalFactory;

final class Tear {
    private Tear() {}

    public static void main(String[] args) throws Exception {
        CardTerminal reader = TerminalFactory.getDefault().terminals().list().get(0);
        try {
            System.out.println("not torn: " + select(reader));
        } catch (CardException lost) {
            System.out.println("CardException: " + lost.getMessage() + ", present " + reader.isCardPresent());
        }
        Process passenger = new ProcessBuilder("softcos", "ctl", "insert", "transit").inheritIO().start();
        reader.waitForCardPresent(0);
        System.out.println("again: " + select(reader));
        System.exit(passenger.waitFor());
    }

    private static String select(CardTerminal reader) throws CardException {
        CommandAPDU purse = new CommandAPDU(HexFormat.of().parseHex("00A4040008A00000063201010500"));
        return Integer.toHexString(reader.connect("*").getBasicChannel().transmit(purse).getSW());
    }
}
