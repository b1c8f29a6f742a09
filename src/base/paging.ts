export const PAGE_SIZE = 50;

export interface Paged<Item> {
  items: Item[];
  total: number;
  /** From 1. */
  page: number;
}

export function pageOf<Item>(all: Item[], page: number): Paged<Item> {
  return { items: all.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE), total: all.length, page };
}
