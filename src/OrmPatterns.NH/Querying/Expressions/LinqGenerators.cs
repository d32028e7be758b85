using NHibernate.Linq.Functions;

namespace OrmPatterns.NH.Querying;

/// <summary>The library's LINQ translations, in front of NHibernate's.</summary>
internal sealed class LinqGenerators : DefaultLinqToHqlGeneratorsRegistry
{
    public LinqGenerators()
    {
        this.Merge(new TextMatching());
        this.Merge(new DecimalArithmetic());
        this.Merge(new TimeArithmetic());
        this.Merge(new TimeArithmetic.Parts());
        this.Merge(new EnumSetMatching());
        this.Merge(new EntityFunctions());
        this.Merge(new SqlOperators.Generator());
    }
}
