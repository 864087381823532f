package cli

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os/signal"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/vpcd"
)

type serveOptions struct {
	benchFlags
	dial, listen string
}

func serveCommand() *cobra.Command {
	var options serveOptions
	cmd := &cobra.Command{
		Use:   "serve CARD...",
		Short: "Put cards into the readers of a running vpcd driver",
		Long: `Serve connects card n, counted from 0, to the vpcd driver's PORT+n, and dials again for ever when pcscd
is absent or restarts. Changes to an image file are saved before the card answers. Stop it with Ctrl-C.`,
		Example: `  softcos serve transit psam
  softcos serve card.json psam.json --control 127.0.0.1:8963 --trace day.pcapng
  softcos serve transit --listen 127.0.0.1:35963`,
		Args: wantArgs(1, -1),
		RunE: options.run,
	}
	options.add(cmd)
	cmd.Flags().StringVar(&options.dial, "vpcd", vpcd.DefaultAddress, "dial the driver at `HOST:PORT`")
	cmd.Flags().StringVar(&options.listen, "listen", "", "wait at `HOST:PORT` to be dialled instead")
	cmd.MarkFlagsMutuallyExclusive("vpcd", "listen")
	return cmd
}

func (o *serveOptions) run(cmd *cobra.Command, args []string) (err error) {
	ctx, stop := signal.NotifyContext(cmd.Context(), subprocess.Signals...)
	defer stop()
	addresses, err := o.addresses(len(args))
	if err != nil {
		return err
	}
	b, err := o.start(cmd, args)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	connects := make([]server.Connect, len(args))
	for i, address := range addresses {
		if connects[i] = vpcd.Dial(address); o.listen != "" {
			listener, err := server.Listen(address)
			if err != nil {
				return fmt.Errorf("--listen: %w", err)
			}
			defer func() { _ = listener.Close() }()
			connects[i], addresses[i] = vpcd.Accept(listener), listener.Addr().String()
		}
	}
	log := newAsyncLog(cmd.ErrOrStderr(), 4*len(args))
	if b.control != "" {
		log.printf("control API and page: %s", b.control)
	}
	for i, card := range b.cards {
		if o.listen != "" {
			log.printf("%s: listening on %s", card.Name, addresses[i])
		}
		b.Attach(b.serving, i, connects[i], func(state vpcd.State, cause error) {
			if news := o.news(state, addresses[i], cause); news != "" {
				log.printf("%s: %s", card.Name, news)
			}
		})
	}
	<-ctx.Done()
	return nil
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

func (o *serveOptions) news(state vpcd.State, address string, cause error) string {
	switch {
	case state == vpcd.Inserted:
		return "in the reader at " + address
	case state == vpcd.Removed:
		return "out of the reader"
	case state == vpcd.SlotTaken:
		return "connected to " + address + ", but the reader does not speak: the slot is busy with another card; waiting for it"
	case state == vpcd.NoReader && o.listen == "":
		return "no reader at " + address + `; still dialling (is pcscd running? try "softcos doctor" or "softcos run")`
	case state == vpcd.Connecting && errors.Is(cause, io.EOF):
		return "the reader at " + address + " hung up"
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
