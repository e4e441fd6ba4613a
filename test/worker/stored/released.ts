/**
 * The SHA-256 of each fixture that a release wrote or shipped. Users hold data like it, so neither a file nor its line
 * here may ever change. If a test of one fails, the mistake is in the code.
 */
export const RELEASED: Record<string, string> = {
  "format-1.tar.gz": "f2a52f9df5c6cca9706cab99caf69c8e16b3a3b44f6e6c290a45c74fec19df87",
  "release-0.1.0-stuck.tar.gz": "bc987dec29838f75ef5cc664fcd52c6227c9b41e248db5bd6908d2ae6a877f05",
  "release-0.1.0-sync.tar.gz": "bd70591301ee57143823d4ccf81d1511d73da331c199f39b4597992c4eed5cc4",
  "release-0.1.0.tar.gz": "ef402d141d71c42d55be6fdcc5c7b97f6c6fb4ea772a37c8e6a8d678601d9bce",
};
