CREATE TABLE `SequelizeMeta` (
  `name` varchar(255) NOT NULL,
  PRIMARY KEY (`name`),
  UNIQUE KEY `name` (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb3 COLLATE=utf8mb3_unicode_ci;
INSERT INTO `SequelizeMeta` VALUES ('001-for-good.js');
INSERT INTO `SequelizeMeta` VALUES ('002-tables.js');
INSERT INTO `SequelizeMeta` VALUES ('003-changes.js');
INSERT INTO `SequelizeMeta` VALUES ('004-names.js');
CREATE TABLE `_lazy_kept_09dfc21652c7_0` (
  `id` int(11) NOT NULL,
  `_lazy_old` decimal(8,2) DEFAULT NULL,
  `_lazy_new` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_lazy_kept_09dfc21652c7_0` VALUES (1,1.25,1);
INSERT INTO `_lazy_kept_09dfc21652c7_0` VALUES (2,7.75,8);
CREATE TABLE `_lazy_kept_09dfc21652c7_1` (
  `id` int(11) NOT NULL,
  `_lazy_old` text DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_lazy_kept_09dfc21652c7_1` VALUES (1,'it\'s signed');
CREATE TABLE `_lazy_kept_09dfc21652c7_2` (
  `id` int(11) NOT NULL,
  `_lazy_old` varchar(2) DEFAULT NULL,
  `_lazy_new` varchar(2) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_lazy_kept_09dfc21652c7_2` VALUES (2,NULL,'PL');
CREATE TABLE `_lazy_kept_09dfc21652c7_3` (
  `id` int(11) DEFAULT NULL,
  `state` varchar(255) DEFAULT NULL,
  `bookId` int(11) DEFAULT NULL,
  `_lazy_row` bigint(20) NOT NULL AUTO_INCREMENT,
  PRIMARY KEY (`_lazy_row`)
) ENGINE=InnoDB AUTO_INCREMENT=2 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `_lazy_kept_09dfc21652c7_3` VALUES (1,'out',2,1);
CREATE TABLE `_lazy_migrations` (
  `id` varchar(64) NOT NULL,
  `format` int(11) NOT NULL,
  `scope` varchar(255) NOT NULL,
  `name` varchar(255) NOT NULL,
  `state` varchar(16) NOT NULL,
  `checksum` varchar(64) NOT NULL,
  `outcome` longtext DEFAULT NULL,
  `journal` longtext DEFAULT NULL,
  `step` int(11) NOT NULL,
  `fingerprint` longtext DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_lazy_migrations` VALUES ('09dfc21652c704e2f6c57a831cc3b74a6694b907adccc4da9acc231aafb04090',1,'SequelizeMeta','003-changes','applied','2e4540554a0c0a655592f32aa767a378f23ba1718eef9d92a3e2b507265b28ec','{\"undo\":[[{\"kind\":\"run\",\"slot\":0,\"direction\":\"down\",\"file\":\"models/library.js\",\"priority\":99,\"keepData\":false}],[{\"kind\":\"sql\",\"up\":{\"default\":[\"UPDATE visits SET total = total - 10\"]},\"down\":{\"default\":[\"UPDATE visits SET total = total + 10\"]},\"file\":\"models/library.js\",\"keepData\":false}],[{\"kind\":\"deleteData\",\"table\":{\"name\":\"codes\"},\"insert\":0,\"columns\":[\"code\"],\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"createTable\",\"table\":{\"name\":\"loans\",\"columns\":[{\"notNull\":true,\"autoIncrement\":true,\"name\":\"id\",\"type\":{\"key\":\"INTEGER\"},\"native\":{\"type\":\"int(11)\",\"counter\":\"1\"}},{\"default\":{\"kind\":\"sql\",\"sql\":\"\'out\'\"},\"name\":\"state\",\"type\":{\"key\":\"ENUM\",\"values\":[\"out\",\"back\"]},\"native\":{\"type\":\"enum(\'out\',\'back\')\"}},{\"name\":\"bookId\",\"type\":{\"key\":\"INTEGER\"},\"native\":{\"type\":\"int(11)\"}}],\"constraints\":[{\"name\":\"loans_pkey\",\"columns\":[\"id\"],\"native\":\"PRIMARY KEY (`id`)\",\"type\":\"primary key\",\"autoNamed\":true,\"unnamed\":true},{\"type\":\"foreign key\",\"name\":\"loans_bookId_fkey\",\"columns\":[\"bookId\"],\"target\":{\"name\":\"books\"},\"onUpdate\":\"CASCADE\",\"onDelete\":\"CASCADE\",\"targetColumns\":[\"id\"],\"native\":\"FOREIGN KEY (`bookId`) REFERENCES `books` (`id`) ON DELETE CASCADE ON UPDATE CASCADE\"}],\"indexes\":[{\"name\":\"loans_bookId_fkey\",\"fields\":[{\"column\":\"bookId\"}],\"native\":\"(`bookId`)\"}],\"native\":{\"options\":\"ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci\",\"triggers\":[]}},\"restore\":{\"store\":\"_lazy_kept_09dfc21652c7_3\",\"label\":\"loans\",\"key\":[],\"count\":1},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"changeColumn\",\"table\":{\"name\":\"authors\"},\"before\":{\"name\":\"country\",\"type\":{\"key\":\"STRING\",\"args\":[2]},\"native\":{\"type\":\"varchar(2)\"},\"notNull\":true},\"after\":{\"name\":\"country\",\"type\":{\"key\":\"STRING\",\"args\":[2]},\"native\":{\"type\":\"varchar(2)\"}},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"unfillColumn\",\"table\":{\"name\":\"authors\"},\"column\":\"country\",\"restore\":{\"store\":\"_lazy_kept_09dfc21652c7_2\",\"label\":\"authors.country\",\"key\":[\"id\"],\"count\":1},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"removeKey\",\"table\":{\"name\":\"books\"},\"key\":{\"name\":\"books_title_key\",\"autoNamed\":true,\"columns\":[\"title\"],\"type\":\"unique\"},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false},{\"kind\":\"removeKey\",\"table\":{\"name\":\"books\"},\"key\":{\"name\":\"books_pages\",\"autoNamed\":true,\"fields\":[{\"column\":\"pages\"}]},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false},{\"kind\":\"removeColumn\",\"table\":{\"name\":\"books\"},\"column\":{\"name\":\"pages\",\"type\":{\"key\":\"INTEGER\"},\"notNull\":true,\"default\":{\"kind\":\"value\",\"text\":\"0\"}},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false},{\"kind\":\"changeColumn\",\"table\":{\"name\":\"books\"},\"before\":{\"name\":\"price\",\"type\":{\"key\":\"INTEGER\"},\"native\":{}},\"after\":{\"name\":\"price\",\"type\":{\"key\":\"DECIMAL\",\"args\":[8,2]},\"native\":{\"type\":\"decimal(8,2)\"}},\"restore\":{\"store\":\"_lazy_kept_09dfc21652c7_0\",\"label\":\"books.price\",\"key\":[\"id\"],\"count\":2},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false},{\"kind\":\"addColumn\",\"table\":{\"name\":\"books\"},\"column\":{\"name\":\"note\",\"type\":{\"key\":\"TEXT\"},\"native\":{\"type\":\"text\"}},\"position\":3,\"restore\":{\"store\":\"_lazy_kept_09dfc21652c7_1\",\"label\":\"books.note\",\"key\":[\"id\"],\"count\":1},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false},{\"kind\":\"addKey\",\"table\":{\"name\":\"books\"},\"key\":{\"name\":\"by_title\",\"fields\":[{\"column\":\"title\"}],\"native\":\"(`title`)\"},\"position\":0,\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false},{\"kind\":\"addKey\",\"table\":{\"name\":\"books\"},\"key\":{\"name\":\"books_authorId_fkey\",\"fields\":[{\"column\":\"authorId\"}],\"native\":\"(`authorId`)\"},\"ifMissing\":true,\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}]],\"kept\":[{\"store\":\"_lazy_kept_09dfc21652c7_0\",\"label\":\"books.price\",\"key\":[\"id\"],\"count\":2},{\"store\":\"_lazy_kept_09dfc21652c7_1\",\"label\":\"books.note\",\"key\":[\"id\"],\"count\":1},{\"store\":\"_lazy_kept_09dfc21652c7_2\",\"label\":\"authors.country\",\"key\":[\"id\"],\"count\":1},{\"store\":\"_lazy_kept_09dfc21652c7_3\",\"label\":\"loans\",\"key\":[],\"count\":1}],\"stores\":4,\"inserts\":1}',NULL,0,NULL);
INSERT INTO `_lazy_migrations` VALUES ('72c6c883325e977f3f9fdf067fb289d30aba0ef61107909c518654125a05e345',1,'SequelizeMeta','001-for-good','applied','ccd5c88eed527de4cd29785e5c445dd27ef46cf0fc1f6e04099595198c4d5c77','{\"undo\":[[{\"kind\":\"irreversible\",\"reason\":\"it was meant to last\",\"file\":\"models/library.js\",\"keepData\":false}]],\"kept\":[],\"stores\":0,\"inserts\":0}',NULL,0,NULL);
INSERT INTO `_lazy_migrations` VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80',1,'SequelizeMeta','002-tables','applied','41396d358a99d2c907b5a94d71227383f466f995ae38cd474a666613a135b030','{\"undo\":[[{\"kind\":\"deleteData\",\"table\":{\"name\":\"visits\"},\"insert\":3,\"columns\":[\"total\"],\"keyless\":true,\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"dropTable\",\"table\":{\"name\":\"visits\"},\"definition\":{\"name\":\"visits\",\"columns\":[],\"constraints\":[],\"indexes\":[]},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"dropTable\",\"table\":{\"name\":\"codes\"},\"definition\":{\"name\":\"codes\",\"columns\":[],\"constraints\":[],\"indexes\":[]},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"deleteData\",\"table\":{\"name\":\"loans\"},\"insert\":2,\"columns\":[\"id\"],\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"dropTable\",\"table\":{\"name\":\"loans\"},\"definition\":{\"name\":\"loans\",\"columns\":[],\"constraints\":[],\"indexes\":[]},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"deleteData\",\"table\":{\"name\":\"books\"},\"insert\":1,\"columns\":[\"id\"],\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"dropTable\",\"table\":{\"name\":\"books\"},\"definition\":{\"name\":\"books\",\"columns\":[],\"constraints\":[],\"indexes\":[]},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"deleteData\",\"table\":{\"name\":\"authors\"},\"insert\":0,\"columns\":[\"id\"],\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"dropTable\",\"table\":{\"name\":\"authors\"},\"definition\":{\"name\":\"authors\",\"columns\":[],\"constraints\":[],\"indexes\":[]},\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}]],\"kept\":[],\"stores\":0,\"inserts\":4}',NULL,0,NULL);
INSERT INTO `_lazy_migrations` VALUES ('aa268e26ee4d1ff61f52f4c206a4301051c297f47e6bb83fadd73462c0418f2c',1,'SequelizeMeta','004-names','applied','13a43333bd9172594c076d891a3610bf6f62feae4d822a705e064a0e9c540fa2','{\"undo\":[[{\"kind\":\"renameKeys\",\"table\":{\"name\":\"writers\"},\"names\":[[\"writers_surname_key\",\"writers_name_key\"]],\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"renameColumn\",\"table\":{\"name\":\"writers\"},\"from\":\"surname\",\"to\":\"name\",\"file\":\"models/library.js\",\"priority\":99,\"keepData\":false,\"exact\":true}],[{\"kind\":\"renameKeys\",\"table\":{\"name\":\"writers\"},\"names\":[[\"writers_pkey\",\"authors_pkey\"],[\"writers_name_key\",\"authors_name_key\"]],\"file\":\"models/library.js\",\"exact\":true,\"keepData\":false}],[{\"kind\":\"renameTable\",\"table\":{\"name\":\"authors\"},\"from\":{\"name\":\"writers\"},\"file\":\"models/library.js\",\"priority\":99,\"keepData\":false,\"exact\":true}]],\"kept\":[],\"stores\":0,\"inserts\":0}',NULL,0,NULL);
CREATE TABLE `_lazy_rows` (
  `migration` varchar(64) NOT NULL,
  `insert_number` int(11) NOT NULL,
  `piece` int(11) NOT NULL,
  `format` int(11) NOT NULL,
  `row_keys` longtext DEFAULT NULL,
  PRIMARY KEY (`migration`,`insert_number`,`piece`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `_lazy_rows` VALUES ('09dfc21652c704e2f6c57a831cc3b74a6694b907adccc4da9acc231aafb04090',0,0,1,'{\"rows\":[[\"a\"],[\"b\"]]}');
INSERT INTO `_lazy_rows` VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80',0,0,1,'{\"runs\":[[1,2]]}');
INSERT INTO `_lazy_rows` VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80',1,0,1,'{\"runs\":[[1,2]]}');
INSERT INTO `_lazy_rows` VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80',2,0,1,'{\"runs\":[[1,1]]}');
INSERT INTO `_lazy_rows` VALUES ('7bcf9c3b7b9a91f05aa5e36ae263724deeb0262c333831e082047770c2429d80',3,0,1,'{\"rows\":[[\"0\"]]}');
CREATE TABLE `books` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `title` varchar(40) NOT NULL,
  `price` int(11) DEFAULT NULL,
  `authorId` int(11) DEFAULT NULL,
  `pages` int(11) NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  UNIQUE KEY `books_title_key` (`title`),
  KEY `books_authorId_fkey` (`authorId`),
  KEY `books_pages` (`pages`),
  CONSTRAINT `books_authorId_fkey` FOREIGN KEY (`authorId`) REFERENCES `writers` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `books_price_check` CHECK (`price` > 0)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `books` VALUES (1,'Frankenstein',1,1,0);
INSERT INTO `books` VALUES (2,'Solaris',8,2,0);
CREATE TABLE `codes` (
  `code` varchar(9) NOT NULL,
  PRIMARY KEY (`code`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `codes` VALUES ('a');
INSERT INTO `codes` VALUES ('b');
CREATE TABLE `visits` (
  `total` int(11) DEFAULT NULL
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `visits` VALUES (11);
CREATE TABLE `writers` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `surname` varchar(40) NOT NULL,
  `country` varchar(2) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `writers_surname_key` (`surname`)
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `writers` VALUES (1,'Shelley','GB');
INSERT INTO `writers` VALUES (2,'Lem','PL');
