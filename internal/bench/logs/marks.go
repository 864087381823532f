package logs

import (
	"slices"
	"strings"
)

// side is who sent some bytes.
type side int

const (
	unknownSide side = iota
	terminalSide
	cardSide
)

// What words usually mean. A log's own bytes overrule them: "In:" is the command to some, and the answer to others.
var (
	wholeMarks = map[string]side{
		">": terminalSide, "tx": terminalSide, "txd": terminalSide, "out": terminalSide, "c": terminalSide, "s": terminalSide,
		"req": terminalSide, "snd": terminalSide, "capdu": terminalSide, "发": terminalSide,
		"<": cardSide, "rx": cardSide, "rxd": cardSide, "in": cardSide, "r": cardSide,
		"res": cardSide, "ret": cardSide, "ans": cardSide, "rcv": cardSide, "rev": cardSide, "rapdu": cardSide, "收": cardSide,
	}
	stemMarks = map[side][]string{
		terminalSide: {"send", "sent", "command", "cmd", "request", "query", "transmit", "txdata", "txbuf",
			"发送", "發送", "发出", "下发", "命令", "指令", "请求", "請求", "输入"},
		cardSide: {"recv", "receiv", "reciev", "resp", "rsp", "reply", "answer", "result", "return", "rxdata", "rxbuf",
			"接收", "接受", "收到", "返回", "响应", "響應", "应答", "應答", "回应", "回复", "结果", "输出"},
	}
	statusWords = []string{"sw", "sw1", "sw2", "sw12", "sw1sw2", "status", "statusword", "statuscode", "word", "code"}
	statusEnds  = []string{"状态", "状态字", "状态码", "返回码", "响应码", "应答码", "错误码", "狀態"}
	dataWords   = []string{"data", "hex", "body", "payload", "数据"}
	fieldWords  = []string{"cla", "ins", "p1", "p2", "p3", "lc", "data", "le"}
	placeWords  = []string{"slot", "reader", "ch", "channel", "com", "dev", "port", "卡座", "卡槽", "通道", "读卡器"}
	cardWords   = []string{"card", "picc", "icc", "tag", "psam", "sam", "卡", "卡片", "用户卡"}
)

// markOf returns the side that a word names; of several in one word, the last.
func markOf(text string) side {
	if found, ok := wholeMarks[text]; ok {
		return found
	}
	found, last := unknownSide, -1
	for who, stems := range stemMarks {
		for _, stem := range stems {
			if at := strings.LastIndex(text, stem); at > last {
				found, last = who, at
			}
		}
	}
	return found
}

func isPlace(text string) bool { return slices.Contains(placeWords, text) }

// label is what the words before some bytes say.
type label struct {
	text   string // all the words
	last   string
	key    string // the marks, or else the last word: what a log's habits are learned by
	side   side   // by the last mark
	source string
}

func (l label) marked() bool { return l.side != unknownSide }

func (l label) namesStatus() bool {
	return slices.Contains(statusWords, l.last) || slices.ContainsFunc(statusEnds, func(end string) bool { return strings.HasSuffix(l.last, end) })
}

func (l label) namesData() bool { return !l.marked() && slices.Contains(dataWords, l.last) }

func (l label) has(word string) bool { return strings.Contains(" "+l.text+" ", " "+word+" ") }

func labelOf(words []string) label {
	l := label{text: strings.Join(words, " ")}
	for i, text := range words {
		l.last = text
		if source := sourceOf(text); source != "" && l.source != PSAM {
			l.source = source
		}
		who := markOf(text)
		if who == unknownSide {
			continue
		}
		if between := (text == ">" || text == "<") && i > 0 && i+1 < len(words); between && slices.Contains(cardWords, words[i-1]) {
			text, who = "card"+text, terminalSide+cardSide-who // PICC -> PCD
		}
		l.key, l.side = l.key+" "+text, who
	}
	if l.key == "" {
		l.key = l.last
	}
	return l
}

// sourceOf tells the words that name a PSAM, or a numbered reader such as slot1.
func sourceOf(text string) string {
	if strings.Contains(text, "psam") || text == "sam" || text == "esam" || (strings.HasPrefix(text, "sam") && isDecimal(text[3:])) {
		return PSAM
	}
	if name := strings.TrimRight(text, "0123456789"); name != text && isPlace(name) {
		return text
	}
	return ""
}
