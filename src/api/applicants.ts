import type { Systems } from '../systems/index.ts';
import type { ApiRoute } from './route.ts';

export function applicantsApi(systems: Systems): ApiRoute[] {
  void systems;
  return [];
}
