import { didYouMean } from '../support';
import { JSON_ARGUMENTS, scanCode } from './code';
import type { Scanner } from './scanner';

// Listed here so that parsing never loads Sequelize. A test compares the list with Sequelize's own.
const NEED_ARGUMENTS =
  `equals contains notContains matches is not regex notRegex len min max isIn notIn
  isDivisibleBy isHash isWhitelisted isPostalCode isPassportNumber isIdentityCard isLicensePlate isVAT`.split(
    /\s+/,
  );

const OTHERS =
  `isEmail isUrl isURL isMACAddress isIP isIPv4 isIPv6 isIPRange isFQDN isBoolean isIBAN isBIC
  isAbaRouting isAlpha isAlphanumeric isNumeric isPort isLowercase isUppercase isAscii isFullWidth isHalfWidth
  isVariableWidth isMultibyte isSemVer isSurrogatePair isInt isIMEI isFloat isDecimal isHexadecimal isOctal
  isHexColor isRgbColor isHSL isISRC isMD5 isJWT isJSON isEmpty isLength isLocale isByteLength isULID isUUID
  isMongoId isAfter isBefore isLuhnNumber isCreditCard isEAN isISIN isISBN isISSN isMobilePhone
  isEthereumAddress isCurrency isBtcAddress isISO6346 isFreightContainerID isISO6391 isISO8601 isISO15924
  isRFC3339 isISO31661Alpha2 isISO31661Alpha3 isISO31661Numeric isISO4217 isBase32 isBase58 isBase64 isDataURI
  isMagnetURI isMailtoURI isMimeType isLatLong isSlug isStrongPassword isTaxID isDate isTime isImmutable
  notNull notEmpty isNull`.split(/\s+/);

export const VALIDATORS: string[] = [...NEED_ARGUMENTS, ...OTHERS];

const NAME = /\w+/y;

function scanArguments(scanner: Scanner, name: string): unknown[] {
  if (!scanner.take('(')) return [];
  const token = scanCode(scanner, JSON_ARGUMENTS);
  scanner.expect(')', `expected ) to close the arguments of ${name}.`);
  let args: unknown[];
  try {
    args = JSON.parse(`[${token.text}]`) as unknown[];
  } catch {
    return scanner.fail(
      'the arguments are not JSON. Write them as in len(2,10) or contains("a").',
      token,
    );
  }
  if ((name === 'isIn' || name === 'notIn') && (args.length !== 1 || !Array.isArray(args[0]))) {
    scanner.fail(`${name} takes one list, as in ${name}(["a","b"]).`, token);
  }
  return args;
}

/** Adds one validator to `validate`, as `true` or as its list of arguments. */
export function scanValidator(scanner: Scanner, validate: Record<string, unknown>): void {
  const word =
    scanner.match(NAME) ?? scanner.fail('expected the name of a validator, such as isEmail.');
  const name =
    VALIDATORS.find((known) => known === word.text) ??
    VALIDATORS.find((known) => known.toLowerCase() === word.text.toLowerCase()) ??
    scanner.fail(
      `unknown validator.${didYouMean(word.text, VALIDATORS) || " Use one of Sequelize's own."}`,
      word,
    );
  if (name in validate) scanner.fail('repeated validator. Remove one.', word);
  const args = scanArguments(scanner, name);
  if (args.length === 0 && NEED_ARGUMENTS.includes(name)) {
    scanner.fail(
      `${name} needs arguments. Write them as JSON in parentheses, as in len(2,10).`,
      word,
    );
  }
  validate[name] = args.length > 0 ? args : true;
}
