package language

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

var (
	// notShown are the calls whose strings nobody reads.
	notShown = regexp.MustCompile(`^(panic|regexp\..*|(strings|bytes)\.(Cut|Has|Contains|Trim|Split|Index|NewReplacer).*|exec\..*|.*\.(HandleFunc|Handle|Header\(\)\.Set))$`)
	// labelled are the calls whose first argument is a field's key.
	labelled = regexp.MustCompile(`^decode\.(Text|Hex|Byte|Number|Money|Flag|Group|List|As\w+)$|\.As[A-Z]\w+$`)
	// worded are the calls whose strings are all terms.
	worded = regexp.MustCompile(`^(decode\.As(Code|Bits)|named)$|\.(Means|Terms|Heading)$`)
	// wordTypes are the types whose constants are shown.
	wordTypes = regexp.MustCompile(`^(Finding|Said|Life|Factor|Kind|EventKind|\w*[sS]tate|\w+Guard)$`)
)

// goFile is one file on its way through.
type goFile struct {
	*source
	files *token.FileSet
}

func (s *source) readGo(path string, text []byte) error {
	g := goFile{s, token.NewFileSet()}
	file, err := parser.ParseFile(g.files, path, text, parser.SkipObjectResolution)
	if err == nil {
		g.walk(file, false)
	}
	return err
}

func (g goFile) place(node ast.Node) string {
	at := g.files.Position(node.Pos())
	return fmt.Sprintf("%s:%d", at.Filename, at.Line)
}

func stringOf(node ast.Node) (string, bool) {
	literal, ok := node.(*ast.BasicLit)
	if !ok || literal.Kind != token.STRING {
		return "", false
	}
	text, err := strconv.Unquote(literal.Value)
	return text, err == nil
}

func (g goFile) walk(root ast.Node, terms bool) {
	ast.Inspect(root, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.ImportSpec:
			return false
		case *ast.Field:
			if node.Tag != nil {
				tag, _ := stringOf(node.Tag)
				g.add(plain(reflect.StructTag(tag).Get("help")), g.place(node), "", true)
			}
			g.walk(node.Type, false)
			return false
		case *ast.ValueSpec:
			g.constant(node)
		case *ast.CompositeLit:
			g.composite(node)
		case *ast.KeyValueExpr:
			return g.field(node)
		case *ast.CallExpr:
			return g.call(node, terms)
		case *ast.BinaryExpr:
			return g.sum(node, terms)
		case *ast.BasicLit:
			if text, ok := stringOf(node); ok {
				g.add(text, g.place(node), "", terms)
				g.literals[strings.ReplaceAll(text, "_", " ")], g.literals[text] = true, true
			}
		}
		return true
	})
}

func (g goFile) label(node ast.Expr) {
	if key, ok := stringOf(node); ok {
		if label := strings.ReplaceAll(key, "_", " "); label != "" {
			g.literals[label] = true
			g.messages = append(g.messages, found{label, g.place(node), "a field's label"})
		}
	}
}

func (g goFile) constant(node *ast.ValueSpec) {
	if node.Type == nil || len(node.Values) != 1 || !wordTypes.MatchString(types.ExprString(node.Type)) {
		return
	}
	if text, ok := stringOf(node.Values[0]); ok {
		if types.ExprString(node.Type) == "Finding" { // shown without its hyphens
			text = strings.ReplaceAll(text, "-", " ")
		}
		g.add(text, g.place(node), "", true)
	}
}

// composite takes the labels in a dictionary of tags, and the meanings in a table of codes.
func (g goFile) composite(node *ast.CompositeLit) {
	for _, element := range node.Elts {
		entry, ok := element.(*ast.KeyValueExpr)
		if !ok || node.Type == nil {
			return
		}
		switch name := types.ExprString(node.Type); {
		case strings.HasSuffix(name, "]tagInfo"):
			g.label(entry.Value.(*ast.CompositeLit).Elts[0])
		case strings.HasSuffix(name, "]string") && !strings.HasPrefix(name, "map[string]"):
			g.walk(entry.Value, true)
		}
	}
}

// field reports whether the value is still to be walked.
func (g goFile) field(node *ast.KeyValueExpr) bool {
	text, isString := stringOf(node.Value)
	switch name := types.ExprString(node.Key); {
	case name == "Use":
	case name == "Key" && isString:
		g.label(node.Value)
	case name == "Long" && isString && strings.Contains(text, "\n"):
		g.messages, g.literals[plain(text)] = append(g.messages, found{plain(text), g.place(node), ""}), true
	case name == "Example" && isString:
		for _, comment := range regexp.MustCompile(`(?m)(?:^| )# (.*)`).FindAllStringSubmatch(text, -1) {
			g.add(plain(comment[1]), g.place(node), "", true)
		}
	case name == "Name" && isString:
		g.add(text, g.place(node), "", true)
	default:
		return true
	}
	return false
}

func (g goFile) call(node *ast.CallExpr, terms bool) bool {
	name, arguments := types.ExprString(node.Fun), node.Args
	if notShown.MatchString(name) {
		return false
	}
	g.walk(node.Fun, false)
	if labelled.MatchString(name) && len(arguments) > 0 && name != "decode.AsBits" {
		g.label(arguments[0])
	}
	if name == "headings" {
		for _, argument := range arguments {
			g.label(argument)
		}
	}
	if name == "decode.Text" {
		g.walk(arguments[1], true)
	}
	for i, argument := range arguments {
		if text, ok := stringOf(argument); ok && strings.Contains(text, "%") {
			g.add(text, g.place(argument), spell(arguments[i+1:]), false)
		} else {
			g.walk(argument, worded.MatchString(name) || terms && len(arguments) == 1)
		}
	}
	return false
}

func spell(expressions []ast.Expr) string {
	texts := make([]string, len(expressions))
	for i, expression := range expressions {
		texts[i] = types.ExprString(expression)
	}
	return strings.Join(texts, ", ")
}

// sum takes "no file " + name for the format "no file %s".
func (g goFile) sum(node *ast.BinaryExpr, terms bool) bool {
	if node.Op != token.ADD {
		return true
	}
	var text string
	var others []ast.Expr
	var flatten func(ast.Expr)
	flatten = func(operand ast.Expr) {
		if inner, ok := operand.(*ast.BinaryExpr); ok && inner.Op == token.ADD {
			flatten(inner.X)
			flatten(inner.Y)
		} else if literal, ok := stringOf(operand); ok {
			text += literal
		} else {
			text, others = text+"%s", append(others, operand)
			g.walk(operand, terms)
		}
	}
	flatten(node)
	g.add(text, g.place(node), spell(others), false)
	return false
}
