import type { Logger } from 'pino';
import type { Database } from '../../adapters/database.ts';
import { OidcStore } from '../../adapters/oidc-store.ts';
import type { Config } from '../config.ts';
import { AccessTokens } from './access-tokens.ts';
import { AuditLog } from './audit-log.ts';
import { Audit } from './audit.ts';
import { CatalogCache } from './catalog.ts';
import { ClaimSets } from './claim-sets.ts';
import { Cleanup } from './cleanup.ts';
import { Clients } from './clients.ts';
import type { Clock } from './clock.ts';
import { EmailChanges } from './email-changes.ts';
import { Factors } from './factors.ts';
import { FlowWatcher } from './flow-watcher.ts';
import { Flows } from './flows.ts';
import { FormerIdentifiers } from './former-identifiers.ts';
import { Grants } from './grants.ts';
import { KeyfobTaps } from './keyfob-taps.ts';
import { Keyfobs } from './keyfobs.ts';
import { LogoutNotices } from './logout-notices.ts';
import { MagicLinks } from './magic-links.ts';
import { MemberLock } from './member-lock.ts';
import { MemberSearch } from './member-search.ts';
import { MemberSync } from './member-sync.ts';
import { Members } from './members.ts';
import { OperatorLinks } from './operator-links.ts';
import { Outbox } from './outbox.ts';
import { Passkeys } from './passkeys.ts';
import { PersonalData } from './personal-data.ts';
import { RateLimits } from './rate-limits.ts';
import { RecoveryCodes } from './recovery-codes.ts';
import { RefusedRequests } from './refused-requests.ts';
import { Registration } from './registration.ts';
import { Roles } from './roles.ts';
import { SessionList } from './session-list.ts';
import { Sessions } from './sessions.ts';
import { SigningKeys } from './signing-keys.ts';
import { MemberImport } from './spreadsheet/import.ts';
import { LargeImport } from './spreadsheet/large-import.ts';
import { Totp } from './totp.ts';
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
  auditLog: AuditLog;
  catalog: CatalogCache;
  claimSets: ClaimSets;
  cleanup: Cleanup;
  clients: Clients;
  emailChanges: EmailChanges;
  factors: Factors;
  flows: Flows;
  flowWatcher: FlowWatcher;
  formerIdentifiers: FormerIdentifiers;
  grants: Grants;
  keyfobs: Keyfobs;
  keyfobTaps: KeyfobTaps;
  largeImport: LargeImport;
  logoutNotices: LogoutNotices;
  magicLinks: MagicLinks;
  memberImport: MemberImport;
  memberLock: MemberLock;
  members: Members;
  memberSearch: MemberSearch;
  memberSync: MemberSync;
  oidcStore: OidcStore;
  operatorLinks: OperatorLinks;
  outbox: Outbox;
  passkeys: Passkeys;
  personalData: PersonalData;
  rateLimits: RateLimits;
  recoveryCodes: RecoveryCodes;
  refusedRequests: RefusedRequests;
  registration: Registration;
  roles: Roles;
  sessionList: SessionList;
  sessions: Sessions;
  signingKeys: SigningKeys;
  totp: Totp;
}

export function createSystems(foundations: Foundations): Systems {
  // Systems call each other, so each gets the set before it is complete, and uses it only later.
  const all = { ...foundations } as Systems;
  return Object.assign(all, {
    accessTokens: new AccessTokens(all),
    audit: new Audit(all),
    auditLog: new AuditLog(all),
    catalog: new CatalogCache(all),
    claimSets: new ClaimSets(all),
    cleanup: new Cleanup(all),
    clients: new Clients(all),
    emailChanges: new EmailChanges(all),
    factors: new Factors(all),
    flows: new Flows(all),
    flowWatcher: new FlowWatcher(all),
    formerIdentifiers: new FormerIdentifiers(all),
    grants: new Grants(all),
    keyfobs: new Keyfobs(all),
    keyfobTaps: new KeyfobTaps(all),
    largeImport: new LargeImport(all),
    logoutNotices: new LogoutNotices(all),
    magicLinks: new MagicLinks(all),
    memberImport: new MemberImport(all),
    memberLock: new MemberLock(all),
    members: new Members(all),
    memberSearch: new MemberSearch(all),
    memberSync: new MemberSync(all),
    oidcStore: new OidcStore(all),
    operatorLinks: new OperatorLinks(all),
    outbox: new Outbox(all),
    passkeys: new Passkeys(all),
    personalData: new PersonalData(all),
    rateLimits: new RateLimits(all),
    recoveryCodes: new RecoveryCodes(all),
    refusedRequests: new RefusedRequests(all),
    registration: new Registration(all),
    roles: new Roles(all),
    sessionList: new SessionList(all),
    sessions: new Sessions(all),
    signingKeys: new SigningKeys(all),
    totp: new Totp(all),
  } satisfies Omit<Systems, keyof Foundations>);
}
