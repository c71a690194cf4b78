"""What each source is called, for people who do not run the database."""

from tvws.sources.batch import Source

TITLES = {
    Source.LMS: "FCC's TV licences",
    Source.TVQ: "FCC's TV Query",
    Source.ULS_MICRO: "FCC's microwave licences",
    Source.ULS_BROADCAST: "FCC's broadcast auxiliary licences",
    Source.ULS_PRIVATE: "FCC's private land mobile licences",
    Source.ULS_COMMERCIAL: "FCC's commercial land mobile licences",
    Source.ULS_PAGING: "FCC's paging licences",
    Source.EQUIPMENT: "FCC's certified devices",
    Source.CSV_STATIONS_US: "File of US stations",
    Source.CSV_STATIONS_CA: "File of Canadian stations",
    Source.CSV_STATIONS_MX: "File of Mexican stations",
    Source.CSV_PATTERNS: "File of antenna patterns",
    Source.CSV_RECEIVE_SITES: "File of receive sites",
    Source.CSV_BAS_LINKS: "File of broadcast auxiliary links",
    Source.CSV_LAND_MOBILE: "File of land mobile bases",
    Source.CSV_DEVICES: "File of certified devices",
    Source.TVQ_NAD27: "FCC's earlier TV Query",
    Source.WAVEDB: "WaveDB's public files",
}
