package navsim

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/rand"
	"crypto/sha3"
	"crypto/sha512"
	"fmt"
	"math"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"navstream/nav"
	"navstream/nav/internal/apixml"
)

const (
	tokenLife      = 5 * time.Minute
	clockTolerance = 24 * time.Hour
)

type user struct {
	nav.Credentials
	passwordHash string
	limiter      *rate.Limiter
}

func (s *Simulator) setUser(credentials nav.Credentials) {
	credentials.TaxNumber = credentials.TaxNumber[:8]
	if credentials.PredecessorTaxNumber != "" {
		credentials.PredecessorTaxNumber = credentials.PredecessorTaxNumber[:8]
	}
	limit, burst := rate.Inf, 0
	if perSecond := s.config.RequestsPerSecond; perSecond > 0 {
		limit, burst = rate.Limit(perSecond), int(min(math.Ceil(perSecond), math.MaxInt32))
	}
	s.users[credentials.Login] = &user{credentials, fmt.Sprintf("%X", sha512.Sum512([]byte(credentials.Password))), rate.NewLimiter(limit, burst)}
}

// call is one request on its way through the simulator.
type call struct {
	*Simulator
	name      string
	operation operation
	time      time.Time
	// root is nil until the request is known to fit the schema.
	root *apixml.Element
	user *user
	// own is the caller's taxpayer. books are what its queries and annulments
	// see: its own, or instead those of the predecessor that it names.
	own, books *taxpayer
	upload     *transaction
	prefixes   *prefixes
	// periodOfReceipt is the length of a search by insDate.
	periodOfReceipt time.Duration
}

// serve authenticates a request that fits the schema, and answers it.
func (c *call) serve() reply {
	if refusal, refused := c.authenticate(); refused {
		return refusal
	}
	// The costly steps, outside the lock.
	signed := c.signatureIsValid()
	if signed && c.isManage() {
		if refusal, refused := c.readUpload(); refused {
			return refusal
		}
	}

	c.lock()
	defer c.unlock()
	if c.draw(varyPrefixes, "") != nil {
		c.prefixes = &otherPrefixes[c.random.IntN(len(otherPrefixes))]
	}
	requestID, spent := c.root.Child("header").Child("requestId").Text(), &c.own.requestIDs
	if spent.has(requestID) {
		return c.refuse("REQUEST_ID_NOT_UNIQUE", "This request id has been used.")
	}
	var answer reply
	if !signed {
		answer = c.refuse("INVALID_REQUEST_SIGNATURE", "The signature does not match.")
	} else if fault := c.draw(turnAway, ""); fault != nil {
		answer = c.play(fault)
	} else {
		answer = c.operation.serve(c)
	}
	if answer.status == 200 || answer.code == "INVALID_REQUEST_SIGNATURE" || answer.code == "FORBIDDEN" {
		spent.add(requestID, c.now)
	}
	if answer.status == 200 && c.draw(damage, "") != nil {
		answer.body = answer.body.cut(answer.body.size() * 2 / 3)
	}
	return answer
}

func (c *call) isManage() bool { return strings.HasPrefix(c.name, "manage") }

func (c *call) authenticate() (refusal reply, refused bool) {
	header, claim := c.root.Child("header"), c.root.Child("user")
	stamp, _ := header.Child("timestamp").Time() // checked with the schema, like all values below
	taxNumber, predecessor := claim.Child("taxNumber").Text(), claim.Child("predecessorTaxNumber").Text()
	c.lock()
	defer c.unlock()
	c.user = c.users[claim.Child("login").Text()]
	switch {
	case header.Child("requestVersion").Text() != "3.0":
		return c.refuse("INVALID_REQUEST_VERSION", "The request version must be 3.0."), true
	case header.Child("headerVersion") != nil && header.Child("headerVersion").Text() != "1.0":
		return c.refuse("INVALID_HEADER_VERSION", "The header version must be 1.0."), true
	case claim.Child("passwordHash").CryptoType() != "SHA-512":
		return c.refuse("INVALID_PASSWORD_HASH_CRYPTO", "The password hash must be SHA-512."), true
	case claim.Child("requestSignature").CryptoType() != "SHA3-512":
		return c.refuse("INVALID_REQUEST_SIGNATURE_HASH_CRYPTO", "The signature must be SHA3-512."), true
	case c.user == nil || c.user.passwordHash != claim.Child("passwordHash").Text():
		return c.refuse("INVALID_SECURITY_USER", "The login or the password is wrong."), true
	case c.user.TaxNumber != taxNumber:
		return c.refuse("INVALID_USER_RELATION", "The user does not belong to that taxpayer."), true
	case predecessor != "" && !c.succeeds(taxNumber, predecessor):
		return c.refuse("INVALID_PREDECESSOR_TAX_NUMBER", "That taxpayer is no predecessor of the caller."), true
	case stamp.Sub(c.now).Abs() > clockTolerance:
		return c.refuse("INVALID_TIMESTAMP", "The timestamp is more than a day off."), true
	case !c.user.limiter.AllowN(c.now, 1):
		missing := 1 - c.user.limiter.TokensAt(c.now)
		return c.throttle(time.Duration(missing / c.config.RequestsPerSecond * float64(time.Second))), true
	}
	c.own = c.taxpayer(taxNumber)
	c.books = c.taxpayer(cmp.Or(predecessor, taxNumber))
	return reply{}, false
}

func (c *call) throttle(retryAfter time.Duration) reply {
	answer := c.refuse("TOO_MANY_REQUESTS", "This user calls too often.")
	answer.retryAfter = max(retryAfter, time.Second)
	return answer
}

// signatureIsValid works from the request's text, and shares no code with the
// client: a mistake there must not be mirrored here.
func (c *call) signatureIsValid() bool {
	header := c.root.Child("header")
	seconds := header.Child("timestamp").Token()[:len("2006-01-02T15:04:05")]
	base := bytes.NewBufferString(header.Child("requestId").Text())
	for _, r := range seconds {
		if '0' <= r && r <= '9' {
			base.WriteRune(r)
		}
	}
	base.WriteString(c.user.SigningKey)
	var scratch []byte
	for _, item := range c.items() {
		scratch = append(append(scratch[:0], item.operation.Bytes()...), item.data.Bytes()...)
		fmt.Fprintf(base, "%X", sha3.Sum512(scratch))
	}
	return fmt.Sprintf("%X", sha3.Sum512(base.Bytes())) == c.root.Child("user").Child("requestSignature").Text()
}

// requestIDs remembers ids for at least as long as their timestamps could be
// accepted, in two generations.
type requestIDs struct {
	current, previous map[string]bool
	since             time.Time
}

func (r *requestIDs) has(id string) bool { return r.current[id] || r.previous[id] }

func (r *requestIDs) add(id string, now time.Time) {
	if r.current == nil || now.Sub(r.since) > 2*clockTolerance {
		r.current, r.previous, r.since = map[string]bool{}, r.current, now
	}
	r.current[id] = true
}

func (c *call) tokenExchange() reply {
	// 48 characters, as at NAV, so that the padding is a block of its own.
	token := (rand.Text() + rand.Text())[:3*aes.BlockSize]
	s := c.Simulator
	s.tokens[token] = c.user.TaxNumber
	s.at(s.now.Add(tokenLife), func() { delete(s.tokens, token) })

	cipher, _ := aes.NewCipher([]byte(c.user.ExchangeKey)) // its length is validated
	encrypted := append([]byte(token), bytes.Repeat([]byte{aes.BlockSize}, aes.BlockSize)...)
	for block := encrypted; len(block) > 0; block = block[aes.BlockSize:] {
		cipher.Encrypt(block, block)
	}
	return c.succeed(func(w *writer) {
		w.Base64("encodedExchangeToken", encrypted)
		w.Time("tokenValidityFrom", c.now)
		w.Time("tokenValidityTo", c.now.Add(tokenLife))
	})
}

// queryTaxpayer knows the users' taxpayers, and any number with a right check digit.
func (c *call) queryTaxpayer() reply {
	id := c.root.Child("taxNumber").Text()
	sum := 0
	for i, weight := range []int{9, 7, 3, 1, 9, 7, 3, 1} {
		sum += weight * int(id[i]-'0')
	}
	known := sum%10 == 0
	for _, user := range c.users {
		known = known || user.TaxNumber == id
	}
	return c.succeed(func(w *writer) {
		if !known {
			w.Bool("taxpayerValidity", false)
			return
		}
		w.Time("infoDate", c.started)
		w.Bool("taxpayerValidity", true)
		w.Open("taxpayerData")
		w.Text("taxpayerName", "Simulated taxpayer "+id)
		w.within("taxNumberDetail", w.prefixes.base, func() {
			w.Text("taxpayerId", id)
			w.Text("vatCode", "2")
			w.Text("countyCode", "41")
		})
		w.Text("incorporation", "ORGANIZATION")
		w.Open("taxpayerAddressList")
		w.Open("taxpayerAddressItem")
		w.Text("taxpayerAddressType", "HQ")
		w.within("taxpayerAddress", w.prefixes.base, func() {
			w.Text("countryCode", "HU")
			w.Text("postalCode", "1011")
			w.Text("city", "Budapest")
			w.Text("streetName", "Minta")
			w.Text("publicPlaceCategory", "utca")
			w.Text("number", "1")
		})
		w.Close("taxpayerAddressItem")
		w.Close("taxpayerAddressList")
		w.Close("taxpayerData")
	})
}
