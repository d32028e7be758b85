using OrmPatterns.NH;

namespace Catalogue.Queries.BulkDelete;

[Repository]
public interface ISettingRepository : IRepository<Setting, SettingKey>;
