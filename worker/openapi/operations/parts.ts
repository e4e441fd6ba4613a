// What both OpenAPI documents are made of.

/** Any object of an OpenAPI 3.1 document, a JSON Schema included. */
export type Part = Readonly<Record<string, unknown>>;

export const TEXT: Part = { type: "string" };
export const INTEGER: Part = { type: "integer" };
export const BOOLEAN: Part = { type: "boolean" };
export const OBJECT: Part = { type: "object" };
export const TIME: Part = { type: "string", format: "date-time" };

const ERROR = object({ code: TEXT, message: TEXT, details: orNull(TEXT), hint: orNull(TEXT) });

/** A property whose name ends in `?` is optional. */
export function object(properties: Readonly<Record<string, Part>>): Part {
  const entries = Object.entries(properties).map(([name, schema]) => [name.replace(/\?$/, ""), schema]);
  const required = Object.keys(properties).filter((name) => !name.endsWith("?"));
  return { type: "object", properties: Object.fromEntries(entries), ...(required.length > 0 && { required }) };
}

export function arrayOf(items: Part): Part {
  return { type: "array", items };
}

export function orNull(schema: Part): Part {
  return schema.type === undefined ? schema : { ...schema, type: [schema.type, "null"] };
}

export function oneOfWords(...words: string[]): Part {
  return { type: "string", enum: words };
}

export function reference(section: string, name: string): Part {
  return { $ref: `#/components/${section}/${name}` };
}

export function json(schema: Part): Part {
  return { "application/json": { schema } };
}

export function parameter(
  place: "query" | "header" | "path",
  name: string,
  description: string,
  schema: Part = TEXT,
): Part {
  return { name, in: place, description, schema, ...(place === "path" && { required: true }) };
}

export function withErrors(responses: Part): Part {
  return { ...responses, default: reference("responses", "Error") };
}

/** `components` adds to those that every document has. */
export function openApiDocument(info: Part, paths: Part, components: Readonly<Record<string, Part>>): Part {
  return {
    openapi: "3.1.0",
    info,
    servers: [{ url: "/" }],
    security: [{ bearer: [] }],
    paths,
    components: {
      ...components,
      schemas: { ...components.schemas, Error: ERROR },
      responses: { Error: { description: "The request failed.", content: json(reference("schemas", "Error")) } },
      securitySchemes: { bearer: { type: "http", scheme: "bearer", description: "The admin key or a token." } },
    },
  };
}
