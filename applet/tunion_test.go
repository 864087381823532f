package applet_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/play"
)

func TestScenariosPassOnTUnion(t *testing.T) {
	played := 0
	for _, name := range play.Builtins() {
		scenario, err := play.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		hasUserCard := false
		for i, card := range scenario.Cards {
			source := strings.Replace(card.Source, "transit", "t-union", 1)
			if !strings.HasPrefix(source, "t-union") {
				continue
			}
			if hasUserCard = true; len(card.Settings) == 0 {
				source = keptImage(source)
			}
			scenario.Cards[i].Source = source
		}
		if !hasUserCard {
			continue
		}
		played++
		if err := scenario.Run(play.Options{}); err != nil {
			t.Error(err)
		}
	}
	if t.Logf("%d scenarios", played); played < 40 {
		t.Errorf("only %d scenarios have a user card", played)
	}
}

func TestExampleCityCardPaysLoadsAndRecovers(t *testing.T) {
	scenario, err := play.Load("../examples/city-day.yaml")
	if err == nil {
		err = scenario.Run(play.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
}
