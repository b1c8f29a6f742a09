import * as oidc from 'openid-client';

/** An app, played by openid-client. Its address is never contacted. */
export class App {
  static async connect(issuer, id, secret, { auth, metadata } = {}) {
    const authentication = auth ?? (secret ? oidc.ClientSecretBasic(secret) : oidc.None());
    const config = await oidc.discovery(new URL(issuer), id, metadata, authentication, {
      execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
    });
    return Object.assign(new App(), {
      id,
      secret,
      config,
      redirectUri: `https://${id}.test/callback`,
      endpoints: config.serverMetadata(),
    });
  }

  async request(extra = {}) {
    const checks = {
      pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
      expectedState: oidc.randomState(),
      expectedNonce: oidc.randomNonce(),
    };
    const all = {
      redirect_uri: this.redirectUri,
      scope: 'openid profile email',
      state: checks.expectedState,
      nonce: checks.expectedNonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: 'S256',
      ...extra,
    };
    const parameters = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
    const exchange = (page, ...more) => {
      if (!page.arrived)
        throw new Error(`Did not reach the app. At ${page.url} (${page.status}): ${page.text}`);
      return oidc.authorizationCodeGrant(this.config, page.arrived, checks, ...more);
    };
    return { parameters, checks, exchange, url: oidc.buildAuthorizationUrl(this.config, parameters) };
  }

  /** Where the browser ends up: a page of the portal, or back at the app. */
  async visit(agent, extra) {
    const { url, exchange, checks } = await this.request(extra);
    const page = await agent.get(url);
    return Object.assign(page, {
      exchange,
      checks,
      error: page.arrived?.searchParams.get('error') ?? undefined,
    });
  }

  /** Tokens for a browser that needs no prompt. */
  async signIn(agent, extra) {
    const page = await this.visit(agent, extra);
    return page.exchange(page);
  }

  refresh(tokens, ...more) {
    return oidc.refreshTokenGrant(this.config, tokens.refresh_token, ...more);
  }

  userinfo(tokens, options) {
    return oidc.fetchUserInfo(this.config, tokens.access_token, oidc.skipSubjectCheck, options);
  }

  introspect(token) {
    return oidc.tokenIntrospection(this.config, token);
  }

  revoke(token) {
    return oidc.tokenRevocation(this.config, token);
  }

  ownToken(scope, more) {
    return oidc.clientCredentialsGrant(this.config, { scope, ...more });
  }

  /** Which of a sign-in's tokens are still accepted. */
  async working(tokens) {
    const accepted = (call) =>
      call.then(
        () => true,
        (error) => ([400, 401].includes(error.status) ? false : Promise.reject(error)),
      );
    return {
      userinfo: await accepted(this.userinfo(tokens)),
      introspection: (await this.introspect(tokens.access_token)).active,
      refresh: await accepted(this.refresh(tokens)),
    };
  }
}

export const ALL_WORK = { userinfo: true, introspection: true, refresh: true };
export const NONE_WORK = { userinfo: false, introspection: false, refresh: false };
