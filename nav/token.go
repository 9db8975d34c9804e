package nav

import (
	"bytes"
	"context"
	"crypto/aes"
	"errors"
	"time"
)

// Token allows one ManageInvoice or ManageAnnulment call. Its times are on NAV's clock.
type Token struct {
	Value              string
	ValidFrom, ValidTo time.Time
}

var errExchangeKey = errors.New("the token does not decrypt: the exchange key is wrong")

// TokenExchange fetches and decrypts a token, which is good for five minutes.
func (c *Client) TokenExchange(ctx context.Context) (Token, error) {
	var token Token
	err := c.do(ctx, call{operation: "tokenExchange", read: func(a *answer) {
		const name = "encodedExchangeToken"
		token.ValidFrom, token.ValidTo = a.time(a.root, "tokenValidityFrom"), a.time(a.root, "tokenValidityTo")
		encrypted := a.base64(a.root, name)
		if a.err != nil {
			return
		}
		c.clock.observe(token.ValidFrom, time.Millisecond, a.sent, a.arrived)
		var err error
		token.Value, err = decryptToken(encrypted, a.user.ExchangeKey)
		a.fail(name, err)
	}})
	var failure *Error
	if !errors.As(err, &failure) {
		return token, nil
	}
	// This request has only the user and the software in it, so a refusal is about them.
	if errors.Is(err, errExchangeKey) || failure.Cause == BadContent {
		failure.Outcome, failure.Cause = Refused, Unauthorized
	}
	if errors.Is(err, errExchangeKey) {
		failure.Message, failure.Err = errExchangeKey.Error(), nil
	}
	return Token{}, failure
}

// decryptToken undoes AES-128 in ECB mode with PKCS #7 padding.
func decryptToken(encrypted []byte, key string) (string, error) {
	if len(encrypted) == 0 || len(encrypted)%aes.BlockSize != 0 {
		return "", errors.New("is not a whole number of AES blocks")
	}
	cipher, err := aes.NewCipher([]byte(key))
	if err != nil {
		return "", errExchangeKey
	}
	plain := make([]byte, len(encrypted))
	for i := 0; i < len(plain); i += aes.BlockSize {
		cipher.Decrypt(plain[i:], encrypted[i:])
	}
	padding := plain[len(plain)-1:]
	token, padded := bytes.CutSuffix(plain, bytes.Repeat(padding, int(padding[0])))
	// One wrong key in 256 gives valid padding by chance, but not readable text.
	if !padded || padding[0] > aes.BlockSize || len(token) == 0 || bytes.ContainsFunc(token, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", errExchangeKey
	}
	return string(token), nil
}
