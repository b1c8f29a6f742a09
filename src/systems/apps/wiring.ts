import type { WithMembers } from '../members/wiring.ts';
import { CatalogCache } from './catalog.ts';
import { ClaimSets } from './claim-sets.ts';
import { Clients } from './clients.ts';
import { Look } from './look.ts';
import { SigningKeys } from './signing-keys.ts';

export type WithApps = ReturnType<typeof wireApps>;

export function wireApps(below: WithMembers) {
  const { config, db, clock, vault, audit, roles } = below;

  const clients = new Clients({ config, db, clock, vault, audit });
  const signingKeys = new SigningKeys({ config, db, clock, vault, audit });
  const catalog = new CatalogCache({ db, signingKeys });
  const look = new Look({ db, audit, catalog, clients });
  const claimSets = new ClaimSets({ db, audit, catalog, clients, roles });

  return { ...below, clients, signingKeys, catalog, look, claimSets };
}
