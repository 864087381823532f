import java.io.IOException;
import java.util.Arrays;

/** Checks the Java client against "t-union psam"; or, given an argument, that there is no server and the cause has that text. */
final class Calls {
    private static void check(boolean holds) {
        if (!holds) {
            throw new AssertionError();
        }
    }

    public static void main(String[] args) throws IOException {
        try (SoftcosReader card = new SoftcosReader(0); SoftcosReader missing = new SoftcosReader(9)) {
            check(card.waitFor(true, -1) && !card.waitFor(false, 1));
            check(Arrays.equals(card.uid(), new byte[] {0x5C, 0, 0, 0x17}) && card.reset().length == 5);
            check(card.transmit(new byte[] {(byte) 0x80, 0x5C, 0, 2, 4})[0] == 0x69 && card.reason().contains("6985"));
            missing.reset();
            check(false);
        } catch (SoftcosReader.CardLostException lost) {
            check(args.length == 0 && lost.getMessage().contains("no reader 9"));
        } catch (SoftcosReader.NoServerException none) {
            check(none.getMessage().contains(args[0]));
        }
    }
}
