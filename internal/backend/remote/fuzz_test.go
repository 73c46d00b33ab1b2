package remote

import "testing"

func FuzzDigestChallenge(f *testing.F) {
	f.Add(`Basic realm="x", Digest realm="a, \"b\"", qop="auth", nonce=n, algorithm=SHA-256`)
	f.Fuzz(func(t *testing.T, header string) {
		d := &digest{user: "u", password: "p"}
		if !d.accept([][]byte{[]byte(header)}) {
			return
		}
		answers := parseChallenges(string(d.authorize("GET", "/")))
		if len(answers) != 1 || answers[0]["nonce"] != d.challenge["nonce"] || answers[0]["realm"] != d.challenge["realm"] {
			t.Errorf("answered %v with %v", d.challenge, answers)
		}
	})
}
