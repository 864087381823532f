// Reads a purse's number and balance with javax.smartcardio.
//
//     softcos run t-union -- java examples/ReadBalance.java

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.stream.Stream;
import javax.smartcardio.CardChannel;
import javax.smartcardio.CardException;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.ResponseAPDU;
import javax.smartcardio.TerminalFactory;

final class ReadBalance {
    private static final HexFormat HEX = HexFormat.of();

    private ReadBalance() {}

    public static void main(String[] args) throws CardException {
        nameTheLibrary();
        CardChannel card = TerminalFactory.getDefault().terminals().list().get(0).connect("*").getBasicChannel();
        send(card, "00A4040008A00000063201010500");
        String number = HEX.formatHex(send(card, "00B095001E"), 10, 20).substring(1);
        BigDecimal balance = new BigDecimal(new BigInteger(1, send(card, "805C000204")), 2);
        System.out.println("card " + number + ", balance " + balance);
    }

    /** Without libpcsclite-dev, older JDKs find no library and silently list no reader. */
    private static void nameTheLibrary() {
        Stream.of("x86_64-linux-gnu", "aarch64-linux-gnu")
                .map(folder -> Path.of("/usr/lib", folder, "libpcsclite.so.1"))
                .filter(Files::exists)
                .findFirst()
                .ifPresent(library -> System.setProperty("sun.security.smartcardio.library", library.toString()));
    }

    private static byte[] send(CardChannel card, String command) throws CardException {
        ResponseAPDU answer = card.transmit(new CommandAPDU(HEX.parseHex(command)));
        if (answer.getSW() != 0x9000) {
            throw new CardException(String.format("%s was refused with %04X", command, answer.getSW()));
        }
        return answer.getData();
    }
}
