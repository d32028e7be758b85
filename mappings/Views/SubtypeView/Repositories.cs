using System.Linq.Expressions;
using OrmPatterns.NH;

namespace Catalogue.Views.SubtypeView;

public sealed record RouteList(string Name, IReadOnlyList<string> Routes);

public record EmployeeView(string Name)
{
    public static Expression<Func<Employee, EmployeeView>> View { get; } =
        x =>
            x is Driver
                ? new DriverView(x.Name, ((Driver)x).Licence, ((Driver)x).Routes.ToList())
                : new EmployeeView(x.Name);
}

public sealed record DriverView(string Name, string Licence, IReadOnlyList<string> Routes) : EmployeeView(Name);

[Repository]
public interface IEmployeeRepository : IRepository<Employee, int>
{
    Task<IReadOnlyList<EmployeeView>> FindAllByOrderByNameAsync();

    Task<List<RouteList>> RoutesAsync() =>
        Query().OrderBy(x => x.Name).AsView(x => new RouteList(x.Name, ((Driver)x).Routes.ToList())).ToListAsync();
}
