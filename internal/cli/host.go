package cli

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/terminal"
)

type hostOptions struct {
	keys   keysFlag
	asJSON bool
}

func hostCommand() *cobra.Command {
	options := new(hostOptions)
	cmd := &cobra.Command{
		Use:   "host ACTION",
		Short: "Be the issuer's host: check a card's MACs and cryptograms, and make the issuer's",
		Long: `Host does the issuer's cryptography for a terminal in any language. It exits 1 when a proof does not verify.
Under "run" and "serve --control" each action is also POST /v1/host/ACTION.`,
	}
	options.keys.add(cmd)
	cmd.PersistentFlags().BoolVar(&options.asJSON, "json", false, "print JSON, with money as integer fen")
	for _, service := range hostapi.Actions() {
		cmd.AddCommand(options.command(service))
	}
	if subcommands := cmd.Commands(); len(subcommands) > 0 {
		cmd.Example = subcommands[0].Example
	}
	return cmd
}

// argFlag collects an action's argument as typed; the action reads it.
type argFlag struct {
	param textcall.Param
	args  *[]textcall.Arg
}

func (a argFlag) String() string { return a.param.Default }

func (a argFlag) Type() string {
	switch {
	case a.param.Switch:
		return "bool"
	case a.param.Money:
		return "YUAN"
	default:
		return "VALUE"
	}
}

func (a argFlag) Set(text string) error {
	*a.args = append(*a.args, textcall.Arg{Name: a.param.Name, Text: text})
	return nil
}

func (o *hostOptions) command(service hostapi.Action) *cobra.Command {
	var args []textcall.Arg
	cmd := &cobra.Command{Use: service.Name, Short: service.Summary, Example: "  softcos host " + service.Name, Args: wantArgs(0, 0)}
	for _, param := range service.Params {
		help := param.Help
		if param.Required {
			help += " (required)"
			cmd.Example += " --" + param.Name + " " + strings.ToUpper(param.Name)
		}
		if flag := cmd.Flags().VarPF(argFlag{param, &args}, param.Name, "", help); param.Switch {
			flag.NoOptDefVal = "true"
		}
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		err := o.call(cmd, service, args)
		if fault, ok := errors.AsType[*textcall.ArgError](err); ok {
			return usageErrorf("--%w", fault)
		}
		return err
	}
	return cmd
}

func (o *hostOptions) call(cmd *cobra.Command, service hostapi.Action, args []textcall.Arg) error {
	call, err := service.Bind(args)
	if err != nil {
		return err
	}
	set, err := o.keys.load()
	if err != nil {
		return err
	}
	results, err := call(terminal.Host{Keys: set})
	if err != nil {
		return err
	}
	return printNodes(cmd, results, o.asJSON)
}
