package transit

import (
	"bytes"
	"maps"
	"slices"

	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// chainTags get their values from the certificate chain of the path that lists their record.
var chainTags = []iso7816.Tag{
	emv.CAIndex, emv.IssuerCertificate, emv.IssuerRemainder, emv.IssuerExponent,
	emv.StaticSignature, emv.CardCertificate, emv.CardExponent, emv.CardRemainder,
}

// cashRoute is one path in one algorithm family.
type cashRoute struct {
	name     emv.Path
	suite    keys.Suite
	field    string
	aip, afl []byte
	listed   []emv.Listed
	static   []byte
}

func (r cashRoute) lists(place cashPlace) bool {
	return slices.ContainsFunc(r.listed, func(l emv.Listed) bool { return placeOf(l.Place) == place })
}

// cashPlan is where a profile's data objects go, before anything is signed.
type cashPlan struct {
	objects emv.Objects // an object with a nil value is "none"
	placed  []iso7816.Tag
	records map[cashPlace]cashList
	routes  []cashRoute
	fcis    []cps.Grouping

	longestName int
}

func (p *Profile) cashLayout(suites []keys.Suite) (*cashPlan, error) {
	plan := &cashPlan{objects: p.cashObjects(), records: map[cashPlace]cashList{}, placed: []iso7816.Tag{emv.TransitData}}
	maps.Copy(plan.records, p.Cash.Records)
	for _, list := range plan.records {
		plan.place(list)
	}
	if err := plan.addRoutes(p, suites); err != nil {
		return nil, err
	}
	for _, place := range slices.Sorted(maps.Keys(plan.records)) {
		if _, err := plan.record(place, nil); err != nil {
			return nil, err
		}
	}
	for i := range plan.routes {
		if err := plan.findStatic(&plan.routes[i]); err != nil {
			return nil, err
		}
	}
	for _, name := range p.cashNames() {
		plan.longestName = max(plan.longestName, len(name))
	}
	hasSM := slices.Contains(suites, keys.SM4)
	if err := plan.addFCI(cps.DGIFCI, "cash.contact", p.Cash.Contact, hasSM); err != nil {
		return nil, err
	}
	return plan, plan.addFCI(emv.DGIContactlessFCI, "cash.contactless", p.Cash.Contactless, hasSM)
}

func (plan *cashPlan) place(list cashList) {
	for _, object := range list {
		plan.placed = append(plan.placed, object.Tag)
	}
}

// outside returns the data objects that no record or FCI names.
func (plan *cashPlan) outside() emv.Objects {
	return slices.DeleteFunc(slices.Clone(plan.objects), func(o emv.Object) bool { return o.Value == nil || slices.Contains(plan.placed, o.Tag) })
}

// addRoutes also drops the records that only an absent algorithm family lists.
func (plan *cashPlan) addRoutes(p *Profile, suites []keys.Suite) error {
	paths := map[emv.Path]CashPath{emv.QuickPath: p.Cash.Paths.Quick, emv.FullPath: p.Cash.Paths.Full, emv.CashPath: p.Cash.Paths.Cash}
	var unused []emv.Listed
	for _, name := range emv.Paths {
		path, field := paths[name], "cash.paths."+string(name)
		for _, route := range []cashRoute{
			{name: name, suite: keys.TripleDES, field: field + ".afl-rsa", aip: path.AIP, afl: path.AFLRSA},
			{name: name, suite: keys.SM4, field: field + ".afl-sm2", aip: path.AIP, afl: path.AFLSM2},
		} {
			if len(route.afl) == 0 {
				continue
			}
			var err error
			if route.listed, err = emv.ParseAFL(route.afl); err != nil {
				return &issuing.FieldError{Path: route.field, Err: err}
			}
			if !slices.Contains(suites, route.suite) {
				unused = append(unused, route.listed...)
				continue
			}
			if err := issuing.WantBytes(field+".aip", route.aip, 2); err != nil {
				return err
			}
			plan.routes = append(plan.routes, plan.completed(route, p))
		}
	}
	for _, record := range unused {
		if place := placeOf(record.Place); !slices.ContainsFunc(plan.routes, func(r cashRoute) bool { return r.lists(place) }) {
			delete(plan.records, place)
		}
	}
	if len(plan.routes) == 0 {
		return issuing.Invalid("cash.paths", "no path has an AFL for the card's algorithms")
	}
	return nil
}

// completed adds to an AFL what other fields have made necessary.
func (plan *cashPlan) completed(route cashRoute, p *Profile) cashRoute {
	insertBeforeLast := func(place emv.Place) {
		route.afl = slices.Insert(slices.Clone(route.afl), len(route.afl)-4, place.SFI<<3, place.Number, place.Number, 0)
		route.listed, _ = emv.ParseAFL(route.afl)
	}
	longSignature := route.suite == keys.TripleDES && p.Cash.RSA.Card.size(testCardBits) > emv.MaxInlineSignature
	if route.name == emv.QuickPath && longSignature && !route.lists(placeOf(emv.SignatureRecord)) {
		insertBeforeLast(emv.SignatureRecord)
	}
	// A host takes a missing PAN sequence number for 00 (transit security specification, 14.1.4).
	if route.name != emv.QuickPath && p.PANSequence != 0 && !plan.gives(route, emv.PANSequence) {
		spare := emv.Place{SFI: emv.LastRecordSFI, Number: 1}
		for len(p.Cash.Records[placeOf(spare)]) > 0 && spare.Number < 0xFF {
			spare.Number++
		}
		plan.records[placeOf(spare)] = cashList{{Tag: emv.PANSequence}}
		insertBeforeLast(spare)
	}
	return route
}

func (plan *cashPlan) gives(route cashRoute, tag iso7816.Tag) bool {
	return slices.ContainsFunc(route.listed, func(l emv.Listed) bool { return emv.Objects(plan.records[placeOf(l.Place)]).Has(tag) })
}

// encode returns the listed data objects. Those of the chain that it lacks are left out.
func (plan *cashPlan) encode(field string, list cashList, chain emv.Objects) ([]byte, error) {
	var tlv []byte
	for _, object := range list {
		v, known := []byte(object.Value), object.Value != nil
		if !known {
			v, known = plan.objects.Lookup(object.Tag)
		}
		if !known && slices.Contains(chainTags, object.Tag) {
			v, known = chain.Get(object.Tag), true
		}
		if !known {
			return nil, issuing.Invalid(field, "tag %v has no value: give it one in cash.tags, or write %v=HEX", object.Tag, object.Tag)
		}
		if len(v) > 0 {
			tlv = iso7816.AppendTLV(tlv, object.Tag, v)
		}
	}
	return tlv, nil
}

func (plan *cashPlan) record(place cashPlace, chain emv.Objects) ([]byte, error) {
	body, err := plan.encode(place.path(), plan.records[place], chain)
	record := iso7816.Encode(emv.Record, body)
	if err == nil && len(record) > emv.MaxRecordSize {
		err = issuing.Invalid(place.path(), "the record would be %d bytes, and one holds %d", len(record), emv.MaxRecordSize)
	}
	return record, err
}

func (plan *cashPlan) findStatic(route *cashRoute) error {
	var signed []byte
	seen := emv.Objects{{Tag: emv.AIP, Value: route.aip}}
	for _, listed := range route.listed {
		place := placeOf(listed.Place)
		list := plan.records[place]
		if len(list) == 0 && listed.Place != emv.SignatureRecord {
			return issuing.Invalid(route.field, "it lists %v, which cash.records lacks", listed.Place)
		}
		body, _ := plan.encode("", list, nil) // cashLayout has tried each record
		_ = seen.Read(body)
		if !listed.Signed {
			continue
		}
		if slices.ContainsFunc(list, func(o emv.Object) bool { return slices.Contains(chainTags, o.Tag) }) {
			return issuing.Invalid(route.field, "it signs %v, which holds part of the certificate chain", listed.Place)
		}
		signed = append(signed, body...)
	}
	// A list with further tags makes a card that terminals must reject. It is signed so that only that check does.
	if route.static = signed; bytes.HasPrefix(seen.Get(emv.StaticTagList), []byte{byte(emv.AIP)}) {
		route.static = slices.Concat(signed, seen.Get(emv.AIP))
	}
	return nil
}

func (plan *cashPlan) addFCI(dgi cps.DGI, field string, fci CashFCI, hasSM bool) error {
	largest := 249 - plan.longestName // 6F and 84 make it an answer
	pdol, err := iso7816.ParseDOL(fci.PDOL)
	if err != nil || pdol.Size() > 252 {
		return issuing.Invalid(field+".pdol", "want tags, each with a one-byte length, for at most 252 bytes")
	}
	pdol = slices.DeleteFunc(pdol, func(entry iso7816.DOLEntry) bool { return entry.Tag == emv.OffersSM && !hasSM })
	plan.objects.Set(emv.PDOL, pdol.Bytes())
	plan.place(slices.Concat(fci.FCI, fci.Discretionary, cashList{{Tag: emv.PDOL}}))
	body, err := plan.encode(field+".fci", fci.FCI, nil)
	if err != nil {
		return err
	}
	discretionary, err := plan.encode(field+".discretionary", fci.Discretionary, nil)
	if len(discretionary) > 0 {
		body = iso7816.AppendTLV(body, emv.FCIIssuerData, discretionary)
	}
	if err == nil && len(body) > largest-3 {
		err = issuing.Invalid(field, "the FCI would be longer than an answer")
	}
	plan.fcis = append(plan.fcis, cps.Grouping{DGI: dgi, Value: iso7816.Encode(emv.FCIProprietary, body)})
	return err
}

// signedRecords returns every record, with the certificates and signatures of the paths that list it.
func (plan *cashPlan) signedRecords(chains map[keys.Suite]*cashChain) ([]cps.Grouping, error) {
	var groupings []cps.Grouping
	for _, place := range slices.Sorted(maps.Keys(plan.records)) {
		if len(plan.records[place]) == 0 {
			continue
		}
		record, err := plan.record(place, nil)
		first := ""
		for _, route := range plan.routes {
			if err != nil || !route.lists(place) {
				continue
			}
			var chain emv.Objects
			if chain, err = chains[route.suite].objects(route.static); err != nil {
				break
			}
			before := record
			if record, err = plan.record(place, chain); err == nil && first != "" && !bytes.Equal(before, record) {
				err = issuing.Invalid(place.path(), "%s and %s both list it, but need different certificates in it", first, route.field)
			}
			first = route.field
		}
		if err != nil {
			return nil, err
		}
		groupings = append(groupings, cps.Grouping{DGI: cps.DGI(place), Value: record})
	}
	return groupings, nil
}
