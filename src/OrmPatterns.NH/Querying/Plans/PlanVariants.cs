using System.Linq.Expressions;
using NHibernate;

namespace OrmPatterns.NH.Querying;

/// <summary>The plans of one expression: one for each set of filters, kind of row range, and set of answers that the SQL depends on.</summary>
/// <param name="catalog">The database.</param>
/// <param name="query">The expression, with arguments in place of its constants.</param>
/// <param name="compile">Makes a plan for one call.</param>
internal sealed class PlanVariants<TPlan>(
    QueryCatalog catalog,
    Expression query,
    Func<TranslationContext, QueryArguments, TPlan> compile
)
{
    // Each optional condition doubles the variants, so their number needs a limit.
    private const int MaxVariants = 64;

    // The passes recurse, and a thread of the pool has too little stack for the deepest tree that is allowed.
    private const int DepthForAnyThread = 100;
    private const int LargeStack = 256 << 20;

    private Variant[] _variants = [];

    public int Depth { get; init; }

    public TPlan For(QueryArguments arguments)
    {
        var variants = _variants;
        var filters = arguments.Session.EnabledFilters;
        foreach (var variant in variants)
        {
            if (
                variant.Range == arguments.Range.Shape
                && variant.Filters.Matches(filters)
                && variant.HoldsFor(arguments)
            )
            {
                return variant.Plan;
            }
        }

        var added = Depth > DepthForAnyThread ? CompileOnLargeStack(arguments) : Compile(arguments);
        _variants = [.. variants.TakeLast(MaxVariants - 1), added];
        return added.Plan;
    }

    private Variant Compile(QueryArguments arguments)
    {
        using var context = new TranslationContext(catalog, arguments);
        try
        {
            var plan = compile(context, arguments);
            return new Variant(
                arguments.Range.Shape,
                new FilterSignature(context.Filters),
                [.. context.Assumptions],
                plan
            );
        }
        catch (InsufficientExecutionStackException failure)
        {
            throw ChainVisitor.TooDeep(failure);
        }
        catch (Exception failure)
            when (failure is not (HibernateException or QueryTranslationException or OperationCanceledException)
                && !context.IsEvaluating
            )
        {
            throw context.Refuse(
                context.Operator ?? query,
                "Its operators cannot be combined in this way. Split the query.",
                failure
            );
        }
    }

    private Variant CompileOnLargeStack(QueryArguments arguments)
    {
        var compiling = new Task<Variant>(() => Compile(arguments));
        var thread = new Thread(compiling.RunSynchronously, LargeStack);
        thread.Start();
        thread.Join();
        return compiling.GetAwaiter().GetResult();
    }

    private sealed record Variant(int Range, FilterSignature Filters, Assumption[] Assumptions, TPlan Plan)
    {
        /// <summary>
        /// Checks the assumptions in order, since a later one may be safe to evaluate only if an earlier one holds.
        /// </summary>
        public bool HoldsFor(QueryArguments arguments)
        {
            foreach (var assumption in Assumptions)
            {
                if (!assumption.HoldsFor(arguments))
                {
                    return false;
                }
            }

            return true;
        }
    }
}
