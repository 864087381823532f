// Package textcall gives a Go function a name and text arguments, so that the
// command line, the control API and scenarios can all call it.
package textcall

import (
	"cmp"
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
)

// Param describes one argument.
type Param struct {
	Name, Help, Default string
	Required            bool
	Money               bool // a value.Fen: yuan as text, NAME_fen in JSON
	Switch              bool // a value.Switch
	Repeated            bool

	index []int
}

// Arg is one argument as typed.
type Arg struct{ Name, Text string }

// ArgError is a fault in the arguments, as against a failure of the action.
type ArgError struct {
	Name string
	Err  error
}

func (e *ArgError) Error() string { return e.Name + ": " + e.Err.Error() }
func (e *ArgError) Unwrap() error { return e.Err }

// Invalid returns an *ArgError, for an action that finds a fault in an argument.
func Invalid(name, format string, args ...any) error {
	return &ArgError{Name: name, Err: fmt.Errorf(format, args...)}
}

// Action is a named function over an environment E.
type Action[E any] struct {
	Name, Summary string
	Params        []Param
	// Bind reads the arguments, or gives an *ArgError, and returns the call.
	Bind func(args []Arg) (func(env E) ([]decode.Node, error), error)
}

// Define makes an action of run. A is a struct, in which embedded structs are
// flattened, with tags such as
//
//	Amount value.Fen `arg:"amount,required" help:"the fare, in yuan"`
//	Index value.Byte `arg:"key-index" default:"01" help:"..."`
//
// A field is a string or an encoding.TextUnmarshaler, a pointer to one that is
// nil when not given, or a slice of them for an argument that may be repeated.
func Define[E, A any](name, summary string, run func(env E, args A) ([]decode.Node, error)) Action[E] {
	params := paramsOf(reflect.TypeFor[A]())
	bind := func(args []Arg) (func(E) ([]decode.Node, error), error) {
		var typed A
		if err := fill(reflect.ValueOf(&typed).Elem(), params, args); err != nil {
			return nil, err
		}
		return func(env E) ([]decode.Node, error) { return run(env, typed) }, nil
	}
	return Action[E]{Name: name, Summary: summary, Params: params, Bind: bind}
}

// Find returns the action of that name, or an error that lists the names.
func Find[E any](actions []Action[E], name string) (Action[E], error) {
	names := make([]string, len(actions))
	for i, action := range actions {
		if names[i] = action.Name; action.Name == value.Name(name) {
			return action, nil
		}
	}
	return Action[E]{}, fmt.Errorf("%q is not one of %s", name, strings.Join(names, ", "))
}

func isText(t reflect.Type) bool {
	return t.Kind() == reflect.String || reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func paramsOf(args reflect.Type) []Param {
	var params []Param
	for _, field := range reflect.VisibleFields(args) {
		name, option, _ := strings.Cut(field.Tag.Get("arg"), ",")
		if name == "" {
			continue
		}
		element := field.Type
		if !isText(element) {
			element = element.Elem()
		}
		params = append(params, Param{
			Name: name, Help: field.Tag.Get("help"), Default: field.Tag.Get("default"), Required: option == "required",
			Money:    element == reflect.TypeFor[value.Fen](),
			Switch:   element == reflect.TypeFor[value.Switch](),
			Repeated: !isText(field.Type) && field.Type.Kind() == reflect.Slice,
			index:    field.Index,
		})
	}
	return params
}

func fill(target reflect.Value, params []Param, args []Arg) error {
	names := make([]string, len(params))
	for i, param := range params {
		names[i] = param.Name
	}
	texts := make([][]string, len(params))
	for _, arg := range args {
		i := slices.Index(names, value.Name(arg.Name))
		if i < 0 {
			return Invalid(arg.Name, "unknown argument; the arguments are: %s", cmp.Or(strings.Join(names, ", "), "none"))
		}
		texts[i] = append(texts[i], arg.Text)
	}
	for i, param := range params {
		switch given := len(texts[i]); {
		case given == 0 && param.Required:
			return Invalid(param.Name, "missing (%s)", param.Help)
		case given == 0 && param.Default != "":
			texts[i] = []string{param.Default}
		case given > 1 && !param.Repeated:
			return Invalid(param.Name, "given %d times", given)
		}
		for _, text := range texts[i] {
			if err := set(target.FieldByIndex(param.index), text); err != nil {
				return &ArgError{Name: param.Name, Err: err}
			}
		}
	}
	return nil
}

func set(field reflect.Value, text string) error {
	if unmarshaler, ok := reflect.TypeAssert[encoding.TextUnmarshaler](field.Addr()); ok {
		return unmarshaler.UnmarshalText([]byte(text))
	}
	switch field.Kind() {
	case reflect.Pointer:
		field.Set(reflect.New(field.Type().Elem()))
		return set(field.Elem(), text)
	case reflect.Slice:
		field.Set(reflect.Append(field, reflect.Zero(field.Type().Elem())))
		return set(field.Index(field.Len()-1), text)
	default:
		field.SetString(text)
		return nil
	}
}
