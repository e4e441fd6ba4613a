import { misuse } from "../errors.ts";
import { PageCache as PagerCache } from "../pager/page-cache.ts";

/** One budget of memory for the cached pages of several databases. How it is spent is the engine's own affair. */
export interface PageCache {
  /** In bytes. */
  readonly budget: number;
}

export const PageCache: new (budgetBytes: number) => PageCache = PagerCache;

export function pagerCacheOf(cache: PageCache | undefined): PagerCache | undefined {
  if (cache === undefined || cache instanceof PagerCache) return cache;
  throw misuse("the cache must come from new PageCache(bytes)");
}
