package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os/signal"
	"runtime"
	"strconv"
	"sync"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/vpcd"
)

type serveOptions struct {
	benchFlags
	readerFlags
	dial, listen, port string
}

func serveCommand() *cobra.Command {
	var options serveOptions
	cmd := &cobra.Command{
		Use:   "serve CARD...",
		Short: "Put cards into the readers of a running vpcd driver, or on the reader port",
		Long: `Serve connects card n, counted from 0, to the vpcd driver's PORT+n, and dials again for ever when pcscd
is absent or restarts. With --readers it waits for the clients that "softcos client" writes. Changes to an image
file are saved before the card answers. Stop it with Ctrl-C.`,
		Example: `  softcos serve t-union psam
  softcos serve card.json psam.json --control 127.0.0.1:8963 --trace day.pcapng
  softcos serve t-union --listen 127.0.0.1:35963
  softcos serve t-union psam --readers 127.0.0.1:8964`,
		Args: wantArgs(1, -1),
		RunE: options.run,
	}
	options.benchFlags.add(cmd)
	options.addNamesAndAway(cmd)
	cmd.Flags().StringVar(&options.port, "readers", "", "offer the reader port at `HOST:PORT`, for the clients; the driver is then dialled only if --vpcd is given")
	cmd.Flags().StringVar(&options.dial, "vpcd", vpcd.DefaultAddress, "dial the driver at `HOST:PORT`")
	cmd.Flags().StringVar(&options.listen, "listen", "", "wait at `HOST:PORT` to be dialled instead")
	cmd.MarkFlagsMutuallyExclusive("vpcd", "listen")
	return cmd
}

func (o *serveOptions) run(cmd *cobra.Command, args []string) (err error) {
	ctx, stop := signal.NotifyContext(cmd.Context(), subprocess.Signals...)
	defer stop()
	readers, err := o.servedReaders(cmd, len(args))
	if err != nil {
		return err
	}
	var addresses []string
	if o.port == "" || o.listen != "" || cmd.Flags().Changed("vpcd") {
		if addresses, err = o.addresses(len(args)); err != nil {
			return err
		}
	}
	b, err := o.start(cmd, args)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	b.SetAway(readers.Away)
	if o.port != "" {
		if readers.Port, err = b.ListenReaders(b.serving, readers); err != nil {
			return fmt.Errorf("--readers: %w", err)
		}
	}
	listeners, err := o.listeners(b.serving, addresses)
	if err != nil {
		return err
	}
	log := newAsyncLog(remarks(cmd), 4*len(args))
	if b.control != "" {
		log.printf("control API and page: %s", b.control)
	}
	if o.port != "" {
		log.printf("reader port: %s", readers.Port)
		for i, card := range b.cards {
			log.printf("%s: in reader %d, %q", card.Name, i, readers.Name(i))
		}
	}
	o.attach(b, addresses, listeners, log)
	<-ctx.Done()
	return nil
}

func (o *serveOptions) servedReaders(cmd *cobra.Command, cards int) (server.Readers, error) {
	readers, err := o.readers(cmd, cards)
	switch readers.Port = o.port; {
	case o.port != "":
	case cmd.Flags().Changed("readers"):
		return readers, usageErrorf("--readers: want HOST:PORT, such as 127.0.0.1:8964")
	case len(o.names) > 0:
		return readers, usageErrorf("--reader-name needs --readers, since the driver's readers are named in its own configuration")
	case !cmd.Flags().Changed("away"):
		readers.Away = 0 // a link stays away for as long as its reader needs
	}
	return readers, err
}

// listeners opens each card's port under --listen, until ctx ends, and puts those that it got into addresses.
func (o *serveOptions) listeners(ctx context.Context, addresses []string) (listeners []*net.TCPListener, err error) {
	for i := 0; i < len(addresses) && o.listen != ""; i++ {
		listener, err := server.Listen(addresses[i])
		if err != nil {
			return nil, fmt.Errorf("--listen: %w", err)
		}
		context.AfterFunc(ctx, func() { _ = listener.Close() })
		listeners, addresses[i] = append(listeners, listener), listener.Addr().String()
	}
	return listeners, nil
}

func (o *serveOptions) attach(b *bench, addresses []string, listeners []*net.TCPListener, log asyncLog) {
	hint := sync.OnceFunc(func() {
		log.printf(`a pcscd that starts on demand wakes too late for its first program, and exits when idle: keep it up with "pcsc_scan -n" in another window`)
	})
	for i, address := range addresses {
		name := b.cards[i].Name
		notify := func(state vpcd.State, cause error) {
			if news := o.news(state, i, address, cause); news != "" {
				log.printf("%s: %s", name, news)
			}
			if state == vpcd.NoReader && o.listen == "" && runtime.GOOS == "linux" {
				hint()
			}
		}
		if o.listen == "" {
			b.Attach(b.serving, i, vpcd.Dial(address), notify)
			continue
		}
		b.Accept(b.serving, i, listeners[i], notify)
		log.printf("%s: listening on %s", name, address)
	}
}

func (o *serveOptions) addresses(count int) ([]string, error) {
	flag, first := "--vpcd", o.dial
	if o.listen != "" {
		flag, first = "--listen", o.listen
	}
	host, portText, err := net.SplitHostPort(first)
	port, portErr := strconv.Atoi(portText)
	if err != nil || portErr != nil || port < 0 || (port == 0 && o.listen == "") {
		return nil, usageErrorf("%s: %q is not HOST:PORT, such as %s", flag, first, vpcd.DefaultAddress)
	}
	if port+count-1 > 0xFFFF {
		return nil, usageErrorf("%s: %d cards from port %d would pass port 65535", flag, count, port)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	addresses := make([]string, count)
	for i := range addresses {
		if addresses[i] = net.JoinHostPort(host, strconv.Itoa(port+i)); port == 0 {
			addresses[i] = net.JoinHostPort(host, "0")
		}
	}
	return addresses, nil
}

// usualName is what pcscd calls the reader of the n-th card under the driver's own configuration.
func usualName(n int, address string) string {
	const firstPort, slots = 35963, 2
	_, text, _ := net.SplitHostPort(address)
	if port, _ := strconv.Atoi(text); port >= firstPort && port < firstPort+slots {
		n = port - firstPort
	}
	return server.DriverName(n)
}

func (o *serveOptions) news(state vpcd.State, n int, address string, cause error) string {
	switch {
	case state == vpcd.Inserted && o.listen == "":
		return fmt.Sprintf("in the reader at %s (pcscd usually names it %q)", address, usualName(n, address))
	case state == vpcd.Inserted:
		return fmt.Sprintf("in the reader at %s", address)
	case state == vpcd.Removed:
		return "out of the reader"
	case state == vpcd.SlotTaken:
		return fmt.Sprintf("connected to %s, but the reader does not speak: the slot is busy with another card; waiting for it", address)
	case state == vpcd.NoReader && o.listen == "":
		return fmt.Sprintf(`no reader at %s; still dialling (is pcscd running? try "softcos doctor" or "softcos run")`, address)
	case state == vpcd.Connecting && errors.Is(cause, io.EOF):
		return fmt.Sprintf("the reader at %s hung up", address)
	case state == vpcd.Connecting && cause != nil:
		return fmt.Sprintf("lost the reader at %s: %v", address, cause)
	default:
		return ""
	}
}

// asyncLog drops lines rather than make a card wait for a stalled terminal.
type asyncLog chan string

func newAsyncLog(out io.Writer, room int) asyncLog {
	log := make(asyncLog, 64+room)
	go func() {
		for line := range log {
			fmt.Fprintln(out, line)
		}
	}()
	return log
}

func (l asyncLog) printf(format string, args ...any) {
	select {
	case l <- fmt.Sprintf(format, args...):
	default:
	}
}
