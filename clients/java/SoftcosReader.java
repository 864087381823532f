import java.io.BufferedInputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/**
 * One reader of softcos's reader port, version 1, for Java 8 and Android. It knows no card. Add your package line.
 *
 * <pre>
 * try (SoftcosReader card = new SoftcosReader(0)) {    // under: softcos run t-union psam -- java ...
 *     card.reset();
 *     byte[] answer = card.transmit(command);
 * }
 * </pre>
 *
 * <p>Any call connects, or connects again. Calls block, so on Android keep them off the main thread.
 */
public final class SoftcosReader implements Closeable {
    /** The reader is empty, or the card has left: a command may or may not have run. Android's TagLostException. */
    public static final class CardLostException extends IOException {
        private static final long serialVersionUID = 1;

        CardLostException(String message) {
            super(message);
        }
    }

    /** softcos cannot be reached, or refuses the token. */
    public static final class NoServerException extends IOException {
        private static final long serialVersionUID = 1;

        NoServerException(String message, Throwable cause) {
            super(message, cause);
        }
    }

    private static final int HELLO = 0, WAIT = 1, RESET = 2, UID = 3, TRANSMIT = 4, REASON = 5;
    private static final int NO_CARD = -1, TIMEOUT = -4;
    private static final int VERSION = 1, MAX_BODY = 0x20000, GREETING_MILLISECONDS = 10000;
    private static final byte[] NOTHING = {};

    private final String address;
    private final String token;
    private final int reader;
    private volatile Socket socket;
    private DataInputStream input;

    /** The reader of that number, counted from 0, where the variables SOFTCOS_READERS and SOFTCOS_TOKEN say. */
    public SoftcosReader(int reader) {
        this(System.getenv("SOFTCOS_READERS"), System.getenv("SOFTCOS_TOKEN"), reader);
    }

    /** The same at an address such as "127.0.0.1:8964". The token may be null. */
    public SoftcosReader(String address, String token, int reader) {
        if (reader < 0 || reader > 0xFFFF) {
            throw new IllegalArgumentException("there is no reader " + reader);
        }
        this.address = address == null ? "" : address.trim();
        this.token = token == null ? "" : token;
        this.reader = reader;
    }

    /**
     * Waits until a card is present, or has left; without end if milliseconds is negative. A card that was swapped for
     * another since the last wait or reset has left. Returns false if the time ran out.
     */
    public boolean waitFor(boolean present, int milliseconds) throws IOException {
        return call(WAIT, ByteBuffer.allocate(5).put((byte) (present ? 1 : 0)).putInt(Math.max(milliseconds, -1)).array()) != null;
    }

    /** Begins a tap: resets the card, and returns its answer to reset. */
    public byte[] reset() throws IOException {
        return call(RESET, NOTHING);
    }

    /** Returns a contactless card's UID. A contact card's is empty. */
    public byte[] uid() throws IOException {
        return call(UID, NOTHING);
    }

    /** Sends a command as it is, and returns the data and the status word. Once the card is lost it fails until reset. */
    public byte[] transmit(byte[] command) throws IOException {
        if (command.length > MAX_BODY) {
            throw new IllegalArgumentException("a command of " + command.length + " bytes is too long");
        }
        return call(TRANSMIT, command);
    }

    /** Says why the card last refused a command, or why one last failed. */
    public String reason() throws IOException {
        return new String(call(REASON, NOTHING), StandardCharsets.UTF_8);
    }

    /** Closes the connection. Another thread may call it to end a wait. */
    @Override
    public void close() throws IOException {
        Socket open = socket;
        if (open != null) {
            open.close();
        }
    }

    /** Returns the reply's body, or null after a timeout. */
    private synchronized byte[] call(int call, byte[] body) throws IOException {
        try {
            if (socket == null || socket.isClosed()) {
                connect();
            }
            return exchange(call, reader, body);
        } catch (CardLostException lost) {
            throw lost;
        } catch (IOException | IllegalArgumentException broken) {
            close();
            String cause = broken.getMessage() == null ? "the connection was closed" : broken.getMessage();
            throw new NoServerException("cannot use softcos at SOFTCOS_READERS=" + address + ": " + cause, broken);
        }
    }

    private void connect() throws IOException {
        int colon = address.lastIndexOf(':');
        if (colon < 1) {
            throw new IOException("start this program with \"softcos run\", or give it the HOST:PORT of \"softcos serve --readers\"");
        }
        int port = Integer.parseInt(address.substring(colon + 1));
        socket = new Socket(Proxy.NO_PROXY);
        socket.connect(new InetSocketAddress(address.substring(0, colon), port), GREETING_MILLISECONDS);
        socket.setTcpNoDelay(true);
        socket.setSoTimeout(GREETING_MILLISECONDS);
        input = new DataInputStream(new BufferedInputStream(socket.getInputStream()));
        socket.getOutputStream().write("softcos\n".getBytes(StandardCharsets.US_ASCII));
        exchange(HELLO, VERSION, token.getBytes(StandardCharsets.UTF_8));
        socket.setSoTimeout(0);
    }

    private byte[] exchange(int call, int number, byte[] body) throws IOException {
        ByteBuffer request = ByteBuffer.allocate(8 + body.length).putInt(call << 16 | number).putInt(body.length).put(body);
        socket.getOutputStream().write(request.array());
        int result = input.readInt();
        int length = input.readInt();
        if (length < 0 || length > MAX_BODY) {
            throw new IOException("this is not the reader port");
        }
        byte[] reply = new byte[length];
        input.readFully(reply);
        switch (result) {
            case 0:
                return reply;
            case TIMEOUT:
                return null;
            case NO_CARD:
                throw new CardLostException(new String(reply, StandardCharsets.UTF_8));
            default:
                throw new IOException(new String(reply, StandardCharsets.UTF_8));
        }
    }
}
