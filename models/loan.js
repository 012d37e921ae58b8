exports.migrations = {
  '003-lending': {
    table: 'loans',
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      bookId: '[INTEGER][NOT_NULL][REF_TABLE:books][DELETE:RESTRICT]',
      memberId: '[UUID][NOT_NULL][REF_TABLE:members][INDEX]',
      lentAt: '[DATE][NOT_NULL][DEFAULT:NOW]',
      returnedAt: '[DATE]',
      fine: '[DECIMAL(6,2)][NOT_NULL][DEFAULT:0][CHECK:fine >= 0]',
    },
  },
};
