using NHibernate.Linq;
using OrmPatterns.NH;

namespace Catalogue.Queries.ExistsByExample;

[Repository]
public interface ILabelRepository : IRepository<Label, int>
{
    Task<bool> ExistsByTaskAndNameIgnoreCaseAsync(WorkTask task, string name);

    Task<bool> ExistsLikeAsync(Label probe) => Query().Matching(Search.ByExample(probe).IgnoringCase()).AnyAsync();
}
