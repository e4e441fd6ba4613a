/** What the `places` tenant is for, as paths under its `/rest/`. An index serves each one. */
export const LOOKUPS: readonly { readonly title: string; readonly path: string }[] = [
  { title: "City and state by zip", path: "zip_codes?zip=eq.00501&select=zip,city,state" },
  { title: "Area codes by zip", path: "area_codes?zip=eq.90210&select=area_code" },
  { title: "Zips by city and state", path: "zip_codes?city=eq.Beverly+Hills&state=eq.CA&select=zip" },
  { title: "Zips by area code", path: "area_codes?area_code=eq.808&select=zip&order=zip&limit=5" },
  { title: "Cities by prefix", path: "cities?city=like.Holt*&select=city,state&order=city,state&limit=5" },
];

/** Calls of the functions in `search.sql`. */
export const SEARCHES: typeof LOOKUPS = [
  { title: "City autocomplete, whatever the case and accents", path: "rpc/complete_city?q=SAN+JOS%C3%89&most=3" },
  { title: "City search that forgives a typo", path: "rpc/find_city?q=Albequerque&most=1" },
  { title: "Nearest zips to a point", path: "rpc/nearest_zips?lat=40.7484&lon=-73.9857&most=3" },
];
