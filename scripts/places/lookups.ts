/** What the `places` tenant is for, as paths under its `/rest/`. An index serves each one. */
export const LOOKUPS: readonly { readonly title: string; readonly path: string }[] = [
  { title: "City and state by zip", path: "zip_codes?zip=eq.00501&select=zip,city,state" },
  { title: "Area codes by zip", path: "area_codes?zip=eq.90210&select=area_code" },
  { title: "Zips by city and state", path: "zip_codes?city=eq.Beverly+Hills&state=eq.CA&select=zip" },
  { title: "Zips by area code", path: "area_codes?area_code=eq.808&select=zip&order=zip&limit=5" },
  { title: "Cities by prefix", path: "cities?city=like.Holt*&select=city,state&order=city,state&limit=5" },
];
