import type { Logger } from 'pino';
import type { Database } from '../../adapters/database.ts';
import { OidcStore } from '../../adapters/oidc-store.ts';
import type { Config } from '../config.ts';
import { AccessTokens } from './access-tokens.ts';
import { Audit } from './audit.ts';
import { CatalogCache } from './catalog.ts';
import { ClaimSets } from './claim-sets.ts';
import { Clients } from './clients.ts';
import type { Clock } from './clock.ts';
import { FlowWatcher } from './flow-watcher.ts';
import { Flows } from './flows.ts';
import { Grants } from './grants.ts';
import { MagicLinks } from './magic-links.ts';
import { Members } from './members.ts';
import { OperatorLinks } from './operator-links.ts';
import { Outbox } from './outbox.ts';
import { RateLimits } from './rate-limits.ts';
import { Roles } from './roles.ts';
import { Sessions } from './sessions.ts';
import { SigningKeys } from './signing-keys.ts';
import type { Vault } from './vault.ts';

export interface Foundations {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  log: Logger;
}

export interface Systems extends Foundations {
  accessTokens: AccessTokens;
  audit: Audit;
  catalog: CatalogCache;
  claimSets: ClaimSets;
  clients: Clients;
  flows: Flows;
  flowWatcher: FlowWatcher;
  grants: Grants;
  magicLinks: MagicLinks;
  members: Members;
  oidcStore: OidcStore;
  operatorLinks: OperatorLinks;
  outbox: Outbox;
  rateLimits: RateLimits;
  roles: Roles;
  sessions: Sessions;
  signingKeys: SigningKeys;
}

export function createSystems(foundations: Foundations): Systems {
  // Systems call each other, so each gets the set before it is complete, and uses it only later.
  const all = { ...foundations } as Systems;
  return Object.assign(all, {
    accessTokens: new AccessTokens(all),
    audit: new Audit(all),
    catalog: new CatalogCache(all),
    claimSets: new ClaimSets(all),
    clients: new Clients(all),
    flows: new Flows(all),
    flowWatcher: new FlowWatcher(all),
    grants: new Grants(all),
    magicLinks: new MagicLinks(all),
    members: new Members(all),
    oidcStore: new OidcStore(all),
    operatorLinks: new OperatorLinks(all),
    outbox: new Outbox(all),
    rateLimits: new RateLimits(all),
    roles: new Roles(all),
    sessions: new Sessions(all),
    signingKeys: new SigningKeys(all),
  } satisfies Omit<Systems, keyof Foundations>);
}
