// A bus validator for Java 8 and Android: it takes 2.00 from each purse that is tapped.
//
//     softcos client java -o softcos
//     javac -d classes examples/Validator.java softcos/SoftcosReader.java
//     softcos run t-union psam -- java -cp classes Validator [--once]
//
// It has no cryptography: the PSAM makes MAC1 and checks MAC2 (transit terminal specification, 9.3). Each passenger
// gets one line that starts with APPROVED or DECLINED. A card that is pulled away is asked, at its next tap, whether
// it has paid. With --once it serves one passenger, and exits 0 if that one has paid.

import java.io.IOException;
import java.text.SimpleDateFormat;
import java.util.Arrays;
import java.util.Collections;
import java.util.Date;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

final class Validator {
    /** The methods of android.nfc.tech.IsoDep that we use. In the app, a wrapper passes them on to the real one. */
    interface IsoDep {
        void connect() throws IOException;

        /** Throws if the card has left; the command may or may not have run. */
        byte[] transceive(byte[] command) throws IOException;
    }

    /** The same over softcos. Only this class and main know it. */
    static final class SoftcosIsoDep implements IsoDep {
        private final SoftcosReader reader;

        SoftcosIsoDep(SoftcosReader reader) {
            this.reader = reader;
        }

        @Override
        public void connect() throws IOException {
            reader.reset();
        }

        @Override
        public byte[] transceive(byte[] command) throws IOException {
            return reader.transmit(command); // on Android, turn CardLostException into TagLostException here
        }
    }

    public static void main(String[] args) {
        boolean once = Arrays.asList(args).equals(Collections.singletonList("--once"));
        if (args.length > 0 && !once) {
            System.err.println("usage: Validator [--once]");
            System.exit(2);
        }
        try (SoftcosReader field = new SoftcosReader(0); SoftcosReader socket = new SoftcosReader(1)) {
            Validator validator = new Validator(new SoftcosIsoDep(socket));
            int patience = once ? 20000 : -1;
            if (!socket.waitFor(true, 0)) {
                System.err.println("waiting for the PSAM");
            }
            while (field.waitFor(true, patience) && socket.waitFor(true, patience)) {
                try {
                    boolean approved = validator.onTagDiscovered(new SoftcosIsoDep(field));
                    if (once) {
                        System.exit(approved ? 0 : 1);
                    }
                    field.waitFor(false, -1);
                } catch (SoftcosReader.CardLostException lost) {
                    System.out.println("please tap again");
                }
            }
            System.out.println("DECLINED no card came");
        } catch (IOException error) {
            System.err.println("out of service: " + error.getMessage());
        }
        System.exit(1);
    }

    // Commands and fields are hex here, so that they read as in the standard.
    private static final int FARE_FEN = 200;
    private static final String FARE = String.format("%08X", FARE_FEN), PURCHASE = "06";
    private static final Set<String> BLACKLIST = Collections.singleton("3104990000000000991");
    private static final Set<String> UNSUPPORTED_ISSUERS = Collections.singleton("09999999");
    private static final String NO_RECORD = "6A83", NO_PROOF = "9406";
    private static final int ANY_SIZE = -1, MAX_PIECES = 8, DOUBT_MILLISECONDS = 300000;

    /** The transaction cannot go on with this card. */
    private static final class Declined extends Exception {
        private static final long serialVersionUID = 1;
        final String status;

        Declined(String why, String status) {
            super(why);
            this.status = status;
        }

        Declined(String why) {
            this(why, "");
        }
    }

    /** A DEBIT that was sent and not confirmed. A real app stores these before it sends one. */
    private static final class Payment {
        String record; // what the card's log has if it paid
        String tac = "lost", mac2;
        Long doubted; // when the PSAM refused its MAC2
    }

    private final IsoDep psam;
    private final Map<String, Payment> unconfirmed = new HashMap<>(); // by card number
    private Payment inPsam; // the only one whose MAC2 the PSAM can check
    private String terminal, keyIndex; // null until the PSAM is opened

    Validator(IsoDep psam) {
        this.psam = psam;
    }

    /** Serves one tap, and tells whether the passenger may board. If it throws, they must tap again. */
    boolean onTagDiscovered(IsoDep card) throws IOException {
        try {
            if (keyIndex == null) {
                openPsam();
            }
            card.connect();
            String publicData = openPurse(card);
            Payment payment = unconfirmed.get(number(publicData));
            boolean doubted = payment != null && payment.doubted != null;
            if (doubted && System.currentTimeMillis() - payment.doubted < DOUBT_MILLISECONDS) {
                throw new Declined("the card's last payment is in doubt"); // so it is not charged twice for one ride
            }
            if (payment == null || doubted || !recover(card, payment)) {
                payment = charge(card, publicData);
            }
            confirm(payment);
            unconfirmed.remove(number(publicData));
            System.out.println(String.format(Locale.ROOT, "APPROVED card %s: paid %d.%02d, TAC %s",
                    number(publicData), FARE_FEN / 100, FARE_FEN % 100, payment.tac));
            return true;
        } catch (Declined declined) {
            System.out.println("DECLINED " + declined.getMessage());
            return false;
        }
    }

    private void openPsam() throws IOException, Declined {
        inPsam = null;
        psam.connect();
        terminal = askPsam("00B0960006", 6);
        askPsam("00A4040010A0000006324D4F542E435053414D303100", ANY_SIZE);
        keyIndex = field(askPsam("00B0970019", 25), 0, 1);
    }

    /** Selects the purse, checks it (7.5.3), and returns file 0015. A blocked one answers 6283. */
    private static String openPurse(IsoDep card) throws IOException, Declined {
        ask(card, "00A4040008A00000063201010500", ANY_SIZE);
        String publicData = ask(card, "00B095001E", 30), today = field(now(), 0, 4);
        if (BLACKLIST.contains(number(publicData))) {
            throw new Declined("the card is blacklisted");
        }
        if (UNSUPPORTED_ISSUERS.contains(field(publicData, 0, 4))) {
            throw new Declined("the card's issuer is not supported");
        }
        if (!field(publicData, 8, 1).matches("02|03")) {
            throw new Declined("the card has no purse");
        }
        if (today.compareTo(field(publicData, 20, 4)) < 0 || today.compareTo(field(publicData, 24, 4)) > 0) {
            throw new Declined("the card has expired, or is not yet valid");
        }
        return publicData;
    }

    private Payment charge(IsoDep card, String publicData) throws IOException, Declined {
        String opened = ask(card, "805001020B" + keyIndex + FARE + terminal + "0F", 15), now = now();
        String counter = field(opened, 4, 2), overdraft = field(opened, 6, 3), key = field(opened, 9, 2), random = field(opened, 11, 4);
        String serialAndIssuer = field(publicData, 12, 8) + field(publicData, 0, 8);
        inPsam = null;
        String made = askPsam("8070000024" + random + counter + FARE + PURCHASE + now + key + serialAndIssuer + "08", 8);
        String sequence = field(made, 0, 4), mac1 = field(made, 4, 4);

        Payment payment = new Payment();
        String nextCounter = String.format("%04X", (Integer.parseInt(counter, 16) + 1) & 0xFFFF);
        payment.record = nextCounter + overdraft + FARE + PURCHASE + terminal + now;
        unconfirmed.put(number(publicData), payment);
        inPsam = payment;
        try {
            String proof = ask(card, "805401000F" + sequence + now + mac1 + "08", 8);
            payment.tac = field(proof, 0, 4);
            payment.mac2 = field(proof, 4, 4);
        } catch (Declined declined) {
            if (!recover(card, payment)) { // a garbled answer may hide a payment
                throw declined;
            }
        }
        return payment;
    }

    /**
     * Tells whether the card committed a payment. It may have been used elsewhere since, so the whole log is read: a
     * proof alone may be of a payment made elsewhere, or have been replaced by one.
     */
    private static boolean recover(IsoDep card, Payment payment) throws IOException, Declined {
        for (int index = 1; index < 0xFF; index++) {
            String record = askUnless(NO_RECORD, card, String.format("00B2%02XC417", index), 23);
            if (record == null || record.matches("0+")) { // an unwritten slot is missing on some cards, zeros on others
                break;
            }
            if (record.equals(payment.record)) {
                String proof = askUnless(NO_PROOF, card, "805A00" + PURCHASE + "02" + field(record, 0, 2) + "08", 8);
                if (proof != null) {
                    payment.mac2 = field(proof, 0, 4);
                    payment.tac = field(proof, 4, 4);
                }
                return true;
            }
        }
        return false;
    }

    /** Once another card has used the PSAM, this payment's MAC2 must stay out of it. The issuer checks the TAC. */
    private void confirm(Payment payment) throws IOException, Declined {
        if (payment != inPsam || payment.mac2 == null) {
            return;
        }
        inPsam = null;
        try {
            askPsam("8072000004" + payment.mac2, 0);
        } catch (Declined declined) {
            payment.doubted = System.currentTimeMillis();
            throw declined;
        }
    }

    private String askPsam(String command, int size) throws IOException, Declined {
        try {
            return ask(psam, command, size);
        } catch (IOException lost) {
            keyIndex = null;
            throw lost;
        }
    }

    /** Is ask, but returns null for one status word. */
    private static String askUnless(String status, IsoDep card, String command, int size) throws IOException, Declined {
        try {
            return ask(card, command, size);
        } catch (Declined declined) {
            if (declined.status.equals(status)) {
                return null;
            }
            throw declined;
        }
    }

    /** Sends a command, whose last byte is Le if it asks for data. It must get 9000, and size bytes. */
    private static String ask(IsoDep card, String command, int size) throws IOException, Declined {
        String next = command, data = "", status = "";
        for (int piece = 0; piece < MAX_PIECES; piece++) {
            String answer = hex(card.transceive(bytes(next)));
            int split = Math.max(answer.length() - 4, 0);
            status = answer.substring(split);
            if (status.matches("6C..")) { // T=0: the wrong Le
                next = next.substring(0, next.length() - 2) + status.substring(2);
                continue;
            }
            data += answer.substring(0, split);
            if (!status.matches("61..")) { // T=0: more data is waiting
                break;
            }
            next = "00C00000" + status.substring(2);
        }
        if (!status.equals("9000")) {
            throw new Declined(field(command, 0, 2) + " was refused with " + status, status);
        }
        if (size != ANY_SIZE && data.length() != 2 * size) {
            throw new Declined("the answer to " + field(command, 0, 2) + " has the wrong length");
        }
        return data;
    }

    private static String number(String publicData) {
        return field(publicData, 10, 10).substring(1);
    }

    private static String now() {
        return new SimpleDateFormat("yyyyMMddHHmmss", Locale.ROOT).format(new Date());
    }

    private static String field(String hex, int offset, int length) {
        return hex.substring(2 * offset, 2 * (offset + length));
    }

    private static String hex(byte[] bytes) {
        StringBuilder hex = new StringBuilder();
        for (byte b : bytes) {
            hex.append(String.format("%02X", b));
        }
        return hex.toString();
    }

    private static byte[] bytes(String hex) {
        byte[] bytes = new byte[hex.length() / 2];
        for (int i = 0; i < bytes.length; i++) {
            bytes[i] = (byte) Integer.parseInt(field(hex, i, 1), 16);
        }
        return bytes;
    }
}
