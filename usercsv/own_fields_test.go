package usercsv_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/userkit/userkit/store/memory"
	"github.com/userkit/userkit/usercsv"
	"github.com/userkit/userkit/users"
)

func newServiceWithFields() *users.Service {
	cfg := config()
	cfg.ProfileFields = []users.ProfileField{
		{Key: "company", Label: "Employer", Required: true},
		{Key: "seats", Type: users.TypeNumber},
		{Key: "news", Label: "Newsletter", Type: users.TypeBoolean},
		{Key: "plan", Type: users.TypeChoice, Choices: []string{"Free", "Pro"}},
		{Key: "born", Type: users.TypeDate},
		{Key: "terms", Type: users.TypeConsent},
		{Key: "website", Type: users.TypeURL},
	}
	return must(users.New(memory.New(), cfg))
}

const withOwnFields = "username,Employer,meta.seats,Newsletter (optional),PLAN,born,terms,Website\n" +
	"ann,007,12,x,pro,3/4/1990,2020-03-04 05:06:07,https://ann.example\n" +
	"bob,=Acme,-1.5,no,,25/12/1991,yes,\n"

func metas(svc *users.Service) string {
	var lines []string
	for _, u := range everyone(svc) {
		lines = append(lines, string(must(json.Marshal(u.Meta))))
	}
	return strings.Join(lines, "\n")
}

func TestOwnFieldsAreReadByTheirTypes(t *testing.T) {
	svc := newServiceWithFields()
	want(t, len(must(load(svc, withOwnFields, nil)).Warnings), 0)
	want(t, metas(svc), `{"born":"1990-04-03","company":"007","news":true,"plan":"Pro","seats":12,"terms":"2020-03-04T05:06:07Z","website":"https://ann.example"}`+"\n"+
		`{"born":"1991-12-25","company":"=Acme","news":false,"seats":-1.5,"terms":"2026-01-02T03:04:05Z"}`)

	_, err := load(svc, "username,company,seats,born\ncat,,,\ndan,Acme,many,\neve,Acme,,soon\n", nil)
	want(t, places(err), "2:2 meta.company, 3:3 meta.seats, 4:4 meta.born")
}

func TestOwnFieldsHaveColumnsInAnExport(t *testing.T) {
	svc := newServiceWithFields()
	must(load(svc, withOwnFields, nil))
	text := exported(svc, nil)
	wantIn(t, text, ",meta.company,meta.seats,meta.news,meta.plan,meta.born,meta.terms,meta.website\r\n", ",007,12,true,Pro,1990-04-03,", ",'=Acme,'-1.5,false,,")
	for _, second := range []*users.Service{newServiceWithFields(), newService()} {
		must(load(second, text, nil))
		want(t, metas(second), metas(svc))
	}

	second := newServiceWithFields()
	must(load(second, strings.Replace(text, ",007,12,true,Pro,", ",007,13,true,,", 1), nil))
	want(t, metas(second), strings.Replace(metas(svc), `"plan":"Pro","seats":12`, `"seats":13`, 1))
}

func TestAnExportTakesTheListsFilters(t *testing.T) {
	svc := newServiceWithFields()
	must(load(svc, withOwnFields, nil))
	must(load(svc, "username,name,company,banned_until\ncat,Cat Q. Lee,Acme,2030-01-01\n", nil))
	for who, q := range map[string]users.Query{
		"ann": {Meta: map[string][]string{"plan": {"Pro"}}},
		"cat": {Words: "lee cat", Suspended: new(true)},
	} {
		var out bytes.Buffer
		must(0, usercsv.Export(t.Context(), svc, users.System, &out, q, nil))
		all, _ := imported(t, out.String(), nil)
		want(t, len(all), 1)
		want(t, all[0].Username, who)
	}
}

func TestAnEmptyCellOfAnExportClearsAnOwnField(t *testing.T) {
	svc := newServiceWithFields()
	must(load(svc, withOwnFields, nil))
	before, text, update := metas(svc), exported(svc, nil), &options{Existing: users.ExistingUpdate}
	must(load(svc, "username,plan\nann,\n", update))
	must(load(svc, text, update))
	want(t, metas(svc), before)

	must(load(svc, strings.Replace(text, ",007,12,true,Pro,", ",007,12,true,,", 1), update))
	want(t, metas(svc), strings.Replace(before, `"plan":"Pro",`, "", 1))
	_, err := load(svc, strings.Replace(text, ",007,12,", ",,12,", 1), update)
	wantIn(t, places(err), "meta.company")
}
