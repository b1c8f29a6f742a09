import { Refusal } from '../base/refusal.ts';
import { queryValue, type RouteContext } from '../http/context.ts';

const MAX_PAGE = 1000;

export const PAGE_QUERY = {
  limit: `1 to ${MAX_PAGE}; 100 if left out`,
  after: 'The "next" of the page before',
};

export function pageLimit(ctx: RouteContext): number {
  const limit = Number(queryValue(ctx, 'limit') || 100);
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE)
    throw new Refusal(`limit must be from 1 to ${MAX_PAGE}.`, { field: 'limit' });
  return limit;
}
