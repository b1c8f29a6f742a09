import type { PageRouter } from '../../src/http/context.ts';
import type { Systems } from '../../src/systems/index.ts';

export function lookRoutes(router: PageRouter, systems: Systems): void {
  void [router, systems];
}
