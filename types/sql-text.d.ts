// Wrangler and our own build both import a `.sql` file as its text.
declare module "*.sql" {
  const text: string;
  export default text;
}
