import { generateKeyPairSync, hash, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

const [PRESENT, VERIFIED, HAS_KEY] = [0x01, 0x04, 0x40];
const encode = (bytes) => Buffer.from(bytes).toString('base64url');

/** A passkey in software, which can also misbehave in ways that Chromium's will not. */
export class Authenticator {
  id = randomBytes(16);
  keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });

  #parts(type, challenge, { origin, rpId, verified = true, counter = 0 }, flags = 0) {
    const state = Buffer.from([PRESENT | (verified ? VERIFIED : 0) | flags, 0, 0, 0, counter]);
    return {
      clientData: Buffer.from(JSON.stringify({ type, challenge, origin })),
      authData: Buffer.concat([hash('sha256', rpId, 'buffer'), state]),
    };
  }

  #answer(response) {
    const id = encode(this.id);
    return JSON.stringify({ id, rawId: id, type: 'public-key', clientExtensionResults: {}, response });
  }

  async add(agent, quirks, query = '') {
    const options = JSON.parse((await agent.send('/account/passkeys/options')).body);
    const site = { origin: agent.base, rpId: options.rp.id, ...quirks };
    const { clientData, authData } = this.#parts('webauthn.create', options.challenge, site, HAS_KEY);
    const { x, y } = this.keys.publicKey.export({ format: 'jwk' });
    const [left, right] = [x, y].map((part) => new Uint8Array(Buffer.from(part, 'base64url')));
    const coseKey = isoCBOR.encode(
      new Map(
        Object.entries({ 1: 2, 3: -7, '-1': 1, '-2': left, '-3': right }).map(([label, value]) => [
          +label,
          value,
        ]),
      ),
    );
    const withKey = Buffer.concat([
      authData,
      Buffer.alloc(16),
      Buffer.from([0, this.id.length]),
      this.id,
      coseKey,
    ]);
    const attestation = new Map(
      Object.entries({ fmt: 'none', attStmt: new Map(), authData: new Uint8Array(withKey) }),
    );
    this.userHandle = options.user.id;
    const credential = this.#answer({
      clientDataJSON: encode(clientData),
      attestationObject: encode(isoCBOR.encode(attestation)),
    });
    await quirks?.meanwhile?.();
    return agent.send(`/account/passkeys${query}`, { credential });
  }

  async assertion(agent, quirks) {
    const { challenge, rpId } = JSON.parse((await agent.send('/login/passkey/options')).body);
    const { clientData, authData } = this.#parts('webauthn.get', challenge, {
      origin: agent.base,
      rpId,
      ...quirks,
    });
    const signed = Buffer.concat([authData, hash('sha256', clientData, 'buffer')]);
    return this.#answer({
      clientDataJSON: encode(clientData),
      authenticatorData: encode(authData),
      signature: encode(sign('sha256', signed, quirks?.key ?? this.keys.privateKey)),
      userHandle: quirks?.userHandle ?? this.userHandle,
    });
  }

  async signIn(agent, quirks) {
    return agent.send('/login/passkey', { credential: await this.assertion(agent, quirks) });
  }
}
