import { DurableObject } from "cloudflare:workers";

/** Lends its storage to the tests. */
export class Blank extends DurableObject {}

export default {};
