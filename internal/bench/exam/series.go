package exam

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
)

// tearPoints tears the card at each point of the good run.
func tearPoints(l *lesson) (variants []variant) {
	for _, point := range l.good.Points(l.held) {
		title := fmt.Sprintf("torn before command %d, %s", point.Command, point.Name)
		if point.When == "after" {
			title = fmt.Sprintf("torn after command %d, %s", point.Command, point.Name)
		}
		variants = append(variants, variant{title, point.Tear(l.held), &point})
	}
	return variants
}

// shortAnswers cuts each answer of the good run short.
func shortAnswers(l *lesson) (variants []variant) {
	for i, command := range l.good.Commands(l.held) {
		cut := func(title string, keep func(size int) int) {
			fault := passenger.Fault{Reader: l.held, Skip: i, Times: 1, Text: "the answer is cut short", Edit: func(answer []byte) []byte {
				size := len(answer) - 2
				return slices.Concat(answer[:max(keep(size), 0)], answer[size:])
			}}
			variants = append(variants, variant{title: title, fault: fault})
		}
		if len(command.Response) > 3 {
			cut(fmt.Sprintf("answer %d, %s, lacks a byte", i+1, command.Name), func(size int) int { return size - 1 })
		}
		if len(command.Response) > 2 {
			cut(fmt.Sprintf("answer %d, %s, is its status word alone", i+1, command.Name), func(int) int { return 0 })
		}
	}
	return variants
}
