import { type PageRouter, redirect } from '../src/http/context.ts';
import { signOut } from '../src/http/session-cookie.ts';
import type { Systems } from '../src/systems/index.ts';

export function logoutRoutes(router: PageRouter, systems: Systems): void {
  router.get('/logout', (ctx) => {
    if (ctx.state.session) return ctx.pages.render(ctx, 'logout', { title: 'Sign out?', action: '/logout' });
    ctx.pages.render(ctx, 'message', {
      title: 'You are signed out',
      text: 'On a shared computer, close the browser too: some apps remember you by themselves.',
      link: { href: '/login', label: 'Sign in again' },
    });
  });

  router.post('/logout', async (ctx) => {
    await signOut(ctx, systems);
    redirect(ctx, '/logout');
  });
}
