import { type PageRouter, redirect } from '../src/http/context.ts';
import { signOut } from '../src/http/session-cookie.ts';
import { showSignOut } from '../src/oidc/sign-out.ts';
import type { Systems } from '../src/systems/index.ts';

export function logoutRoutes(router: PageRouter, systems: Systems): void {
  router.get('/logout', (ctx) => showSignOut(ctx));

  router.post('/logout', async (ctx) => {
    await signOut(ctx, systems);
    redirect(ctx, '/logout');
  });
}
